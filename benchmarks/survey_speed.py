"""The survey against an lmfit fit of each section, side by side, in CPU time.

python benchmarks/survey_speed.py
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import lmfit
import numpy as np
from survey_simulation import Setting, simulate

import pipefit

SECTIONS = 10_000


def lmfit_survey(table):
    """The least that lmfit can be asked for: k alone, a cheap friction formula, and no profile interval."""

    def misfit(parameters, velocity, head):
        inner = parameters["k"].value / 742
        x = 7.0
        for _ in range(5):
            x = -2 * np.log10(2.51 * 1.306e-6 / 0.2 * x / velocity + inner)
        return 500 / 0.2 / 19.62 * (velocity / x) ** 2 - head

    velocities = table["flow [L/s]"].to_numpy().reshape(-1, 6) / (10 * np.pi)
    for velocity, head in zip(velocities, table["head_loss [m]"].to_numpy().reshape(-1, 6), strict=True):
        lmfit.minimize(misfit, lmfit.create_params(k={"value": 1.0, "min": 0}), args=(velocity, head))


def in_process(function, table):
    start = time.process_time()
    function(table)
    return time.process_time() - start


def command(*arguments):
    """CPU seconds and peak memory [GB] of one run. Unix only."""
    process = subprocess.Popen([sys.executable, "-m", "pipefit", *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"pipefit {' '.join(map(str, arguments))} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6


def main():
    table, _ = simulate(Setting(), SECTIONS, seed=1)
    table = table.round(4).assign(material="cast iron")
    pipefit.fit_survey(table[:60])  # imports are not part of the fit
    ours = min(in_process(pipefit.fit_survey, table) for _ in range(3))
    theirs = in_process(lmfit_survey, table)
    print(f"in process: {ours:.2f} s against {theirs:.1f} s for lmfit, {theirs / ours:.0f} times faster")
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        table.to_csv(small, index=False)
        simulate(Setting(), 10 * SECTIONS, seed=1)[0].round(4).assign(material="cast iron").to_csv(
            large, index=False
        )
        (seconds, _), (tenfold, memory) = (command("survey", path, "--json") for path in (small, large))
        report, _ = command("survey", small, "--out", folder)
    print(f"whole --json command: {seconds:.2f} s, {theirs / seconds:.1f} times faster")
    print(f"ten times the rows: {tenfold / seconds:.1f} times the time, {memory:.2f} GB")
    print(f"with the report and the workbook: {report:.1f} s")
    print(f"pipefit --help: {min(command('--help')[0] for _ in range(5)):.2f} s")


if __name__ == "__main__":
    main()
