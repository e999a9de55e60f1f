"""The process of one step. The daemon sends it the step and the settings on standard input."""

import contextlib
import logging
import os
import pickle
import resource
import signal
import sys
import threading
from pathlib import Path

from kawah.processing.errors import InsufficientDataError, KawahError
from kawah.processing.tasks import Tasks
from kawah.service.config import Config
from kawah.service.jobs.change_step import look_for_change
from kawah.service.jobs.executors import open_executor
from kawah.service.jobs.job import Job
from kawah.service.jobs.steps import image, recalibrate, relocate_catalogue
from kawah.service.logs import log_to_stderr
from kawah.service.store.job_runs import Outcome, finish_run
from kawah.service.store.store import Store

_STEPS = {
    "changes": look_for_change,
    "calibrate": recalibrate,
    "relocate": relocate_catalogue,
    "tomography": image,
}
_NICENESS = 10
_LOCK_WAIT_S = 120

_log = logging.getLogger("kawah.job")


def run_step(step: str, config: Config, store: Store) -> Outcome:
    """Do the step, whatever comes of it."""
    try:
        with open_executor(config.jobs.workers, config.jobs.scheduler) as executor:
            return _STEPS[step](Job(config, store, Tasks(executor)))
    except InsufficientDataError as error:
        return Outcome("skipped", str(error))
    except MemoryError:
        limit_gb = config.jobs.memory_limit_gb
        return Outcome("failed", f"It needed more than {limit_gb:g} GB (jobs.memory_limit_gb)")
    except (KawahError, OSError) as error:
        return Outcome("failed", str(error))
    except Exception as error:
        _log.exception("The %s step broke", step)
        return Outcome("failed", repr(error))


def _give_way(memory_limit_gb: float) -> None:
    """Live detection comes first, for the processor and for memory."""
    os.nice(_NICENESS)
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")
    # A lower limit that is already in force cannot be raised, and need not be.
    with contextlib.suppress(ValueError):
        limit = int(memory_limit_gb * 1e9)
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))


def _end_with_the_daemon() -> None:
    """Standard input closes when the daemon dies, however it dies."""
    os.read(sys.stdin.fileno(), 1)
    os.killpg(0, signal.SIGKILL)


def _main() -> None:
    log_to_stderr()
    step, run_id, config = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_daemon, daemon=True).start()
    with Store(config.data, lock_wait_s=_LOCK_WAIT_S) as store:
        _give_way(config.jobs.memory_limit_gb)
        outcome = run_step(step, config, store)
        with store.write() as connection:
            finish_run(connection, run_id, outcome)


if __name__ == "__main__":
    _main()
