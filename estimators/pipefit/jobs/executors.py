"""Where the members of an ensemble are run: here, in other processes, or on a Dask cluster."""

from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec
from multiprocessing import get_context

from pipefit.errors import InputError

_FEWEST_MEMBERS = 2
_PATIENCE = 10  # [s] for a scheduler to answer, and again for its first worker


def check_ensemble(
    members: int, seed: int, workers: int, scheduler: str | None, executor: Executor | None
) -> None:
    if members and members < _FEWEST_MEMBERS:
        raise InputError(
            f"--ensemble {members}: an ensemble needs at least two members. 200 is a good number."
        )
    if workers < 1 or seed < 0:
        raise InputError("--workers is 1 or more, and --seed is 0 or more.")
    if (ways := (workers > 1) + (scheduler is not None) + (executor is not None)) > 1:
        raise InputError(
            "--workers, --scheduler and an executor each say where to run the ensemble. Keep one."
        )
    if ways and not members:
        raise InputError("--workers and --scheduler serve an ensemble only. Add --ensemble N.")


@contextmanager
def opened_executor(
    workers: int, scheduler: str | None, executor: Executor | None
) -> Iterator[Executor | None]:
    """None runs the members in this process. The caller's own executor is left open."""
    if scheduler is not None:
        with _cluster(scheduler) as remote:
            yield remote
    elif workers > 1:
        # Forking a process that has threads, as a progress bar has, can hang.
        with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
            yield pool
    else:
        yield executor


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install "pipefit[cluster]"') from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Check the address, which "
            "looks like tcp://host:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(f"--scheduler {address}: the cluster has no workers. Start some.") from None
        if not client.submit(find_spec, "pipefit", pure=False).result():
            raise InputError(
                f"--scheduler {address}: its workers lack pipefit. Install this version on each."
            )
        yield client.get_executor(pure=False)
