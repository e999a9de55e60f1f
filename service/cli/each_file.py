"""For commands that work on each waveform file alone."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from kawah.processing.errors import InputError
from kawah.processing.formats.waveforms import read_segments, waveform_paths
from kawah.processing.waveforms import Segment
from kawah.service.cli.batch import open_tasks
from kawah.service.config import Config

_log = logging.getLogger(__name__)

_Result = TypeVar("_Result")


def for_each_file(
    stage: str, work: Callable[[list[Segment]], _Result], paths: Sequence[Path], config: Config
) -> tuple[dict[Path, _Result], int]:
    """Each file's result, and how many were skipped: those in folders that cannot be read."""
    files = waveform_paths(paths)
    with open_tasks(config) as tasks:
        results = tasks.map(stage, partial(_work_on, work, frozenset(paths)), files)
    done = {file: each for file, each in zip(files, results, strict=True) if each is not None}
    if not done:
        raise InputError("there are no waveforms here", ", ".join(map(str, paths)))
    return done, len(files) - len(done)


def _work_on(
    work: Callable[[list[Segment]], _Result], named: frozenset[Path], file: Path
) -> _Result | None:
    try:
        segments = read_segments(file)
    except InputError as error:
        if file in named:
            raise
        _log.warning("Skipped %s", error)
        return None
    return work(segments)
