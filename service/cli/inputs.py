"""Keeps a command's results from destroying its inputs."""

import logging
import shutil
from collections.abc import Iterable
from itertools import count
from pathlib import Path

from kawah.processing.formats.names import FILE_NAMES, Format
from kawah.service.config import Config

_log = logging.getLogger(__name__)


def keep_inputs(
    inputs: Iterable[Path | None],
    config: Config,
    out: Path,
    formats: Iterable[Format] | None,
    also_written: Iterable[str] = (),
) -> None:
    """Copy each of these inputs, and of the settings', that the results in `out` will replace."""
    given = [*inputs, config.stations, config.model, config.corrections]
    read = {path.resolve() for path in given if path}
    read |= {folder / name for folder in read for name in FILE_NAMES[Format.CSV]}
    names = [name for kind in (Format.CSV, *(formats or ())) for name in FILE_NAMES[kind]]
    for path in dict.fromkeys(out / name for name in (*names, *also_written)):
        if path.is_file() and path.resolve() in read:
            copies = (path.with_stem(f"{path.stem}.input-{number}") for number in count(1))
            copy = next(copy for copy in copies if not copy.exists())
            shutil.copy2(path, copy)
            _log.warning("The results replace %s, so it is kept as %s", path, copy.name)
