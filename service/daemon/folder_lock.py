"""One daemon to a data folder."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kawah.processing.errors import KawahError


class FolderInUseError(KawahError):
    """Another daemon has the data folder."""


@contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    """Hold the folder, making it if need be. The kernel lets go however the process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "daemon.lock").open("a+b", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = os.pread(file.fileno(), 16, 0).decode(errors="replace").strip() or "unknown"
            raise FolderInUseError(
                f"{folder}: another Kawah is already running on this data folder (process {holder})"
            ) from None
        with suppress(OSError):  # The number is a courtesy, which a full disk need not prevent.
            file.truncate(0)
            file.write(b"%d\n" % os.getpid())
        yield
