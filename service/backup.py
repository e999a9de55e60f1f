"""A safe copy of a data folder, made while the service runs. The copy is a data folder itself."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from kawah.processing.errors import InputError, KawahError
from kawah.service.daemon.backlog import BACKLOG_FILE
from kawah.service.store.store import STORE_FILE, StoreError, existing_store


def back_up(data: Path, destination: Path, *, with_waveforms: bool) -> None:
    """Copy the store, the backlog, the periodic results, the token and, if asked, the archive.

    The copy takes its name only when it is whole. The store goes before the results: files are
    written before the rows that name them, so every row in the copy finds its file.
    """
    store_path = existing_store(data)  # Not opened: that would migrate an older one.
    if destination.exists() and any(destination.iterdir()):
        raise InputError("is not empty, and a backup never overwrites", destination)
    target = destination.resolve()
    if target.is_relative_to(data.resolve()):
        raise InputError("lies inside the data folder", destination)
    if target.is_mount():
        raise InputError("is the top of a disk: name a new folder on it", destination)
    partial = target.with_name(f"{target.name}.partial-{os.getpid()}")
    partial.mkdir(parents=True)
    try:
        # Before the store, which would lack the results of work that was struck off meanwhile.
        _copy_if_still_there(str(data / BACKLOG_FILE), str(partial / BACKLOG_FILE))
        _copy_store(store_path, partial / STORE_FILE)
        for name in ["results", *(["archive"] if with_waveforms else [])]:
            if (data / name).is_dir():
                shutil.copytree(data / name, partial / name, copy_function=_copy_if_still_there)
        _copy_if_still_there(str(data / "token"), str(partial / "token"))
        partial.replace(target)
    except BaseException:
        shutil.rmtree(partial)
        raise


def _copy_store(source: Path, copy: Path) -> None:
    try:
        with closing(sqlite3.connect(source)) as live, closing(sqlite3.connect(copy)) as copied:
            live.backup(copied)
            (verdict,) = copied.execute("PRAGMA quick_check").fetchone()
    except sqlite3.Error as error:
        raise StoreError(f"{source} could not be copied: {error}") from None
    if verdict != "ok":
        raise StoreError(f"{source} is damaged: {verdict}")


def _copy_if_still_there(source: str, copy: str) -> None:
    """Retention may remove a file between its being listed and copied."""
    try:
        shutil.copy2(source, copy)
        with Path(copy).open("rb") as written:
            os.fsync(written.fileno())
    except OSError as error:
        # Given an OSError, `copytree` would go on, and then list every file that failed.
        if Path(source).exists():
            raise KawahError(f"{source} could not be copied: {error.strerror}") from None
