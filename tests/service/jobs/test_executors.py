"""The local pool. The cluster is in end_to_end/test_tomography.py."""

import math
import os

import pytest

from kawah.processing.errors import KawahError
from kawah.processing.tasks import Tasks
from kawah.service.jobs.executors import open_executor


@pytest.mark.parametrize("workers", [1, 2])
def test_results_come_in_order_and_progress_is_told(workers):
    told = []
    with open_executor(workers) as executor:
        tasks = Tasks(executor, lambda *progress: told.append(progress))
        assert tasks.map("Roots", math.sqrt, [9, 1, 4]) == [3, 1, 2]
        with pytest.raises(ValueError, match=r"domain|nonnegative"):
            Tasks(executor).map("Roots", math.sqrt, [1, -1])
    assert told == [("Roots", done, 3) for done in range(4)]


def test_a_worker_that_dies_is_reported():
    with pytest.raises(KawahError, match="worker process died"), open_executor(2) as executor:
        Tasks(executor).map("Dying", os._exit, [1, 1])
