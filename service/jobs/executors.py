"""Where independent tasks run: in a pool of local processes, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, nullcontext

from kawah.processing.errors import InputError, KawahError


def open_executor(
    workers: int | None = None, scheduler_address: str | None = None, timeout_s: float = 30.0
) -> AbstractContextManager[Executor | None]:
    """The cluster at the address if one is given, else so many local processes.

    No count means one for each core. A single worker needs no executor, so that gives None.
    The cluster has `timeout_s` to answer and to show a worker.
    """
    if scheduler_address:
        return _cluster(scheduler_address, timeout_s)
    count = workers or _usable_cores()
    return _local_pool(count) if count > 1 else nullcontext()


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def _local_pool(workers: int) -> Iterator[Executor]:
    # Spawned, because a fork would copy the service's threads' locks in whatever state they are.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _prepare_worker)
    try:
        yield pool
    except BrokenProcessPool as error:
        raise KawahError(
            "a worker process died, perhaps for lack of memory: try fewer workers"
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    """Leave Ctrl-C to the parent, use one core, and never outlive the parent."""
    from threadpoolctl import threadpool_limits

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The variables reach the numerical libraries still to be loaded, the call those already here.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    threadpool_limits(1)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _cluster(address: str, timeout_s: float) -> Iterator[Executor]:
    try:
        import dask
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError(
            "a scheduler address needs Dask: install it with pip install 'kawah[cluster]'"
        ) from error
    try:
        client = Client(address, timeout=timeout_s, set_as_default=False)
    except ValueError as error:
        raise InputError(f"{address!r} is not a scheduler's address: {error}") from error
    except OSError as error:
        raise KawahError(f"the Dask scheduler at {address} does not answer") from error
    # Rays go with their tasks, not scattered beforehand, so that they outlast any worker.
    with client, dask.config.set({"distributed.admin.large-graph-warning-threshold": "10GB"}):
        try:
            client.wait_for_workers(1, timeout=timeout_s)
        except TimeoutError as error:
            raise KawahError(f"the Dask scheduler at {address} has no workers") from error
        try:
            # Not pure: hashing large arguments to find repeats costs more than it could save.
            yield client.get_executor(pure=False)
        except KilledWorker as error:
            raise KawahError(
                f"a task ended every worker that tried it at {address}, perhaps for lack of memory"
            ) from error
        except CancelledError as error:
            raise KawahError(f"the Dask scheduler at {address} was lost") from error
