"""`python -m pipefit`."""

from pipefit.cli.main import run

if __name__ == "__main__":
    run()
