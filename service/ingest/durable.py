"""Files that a kill or a power cut leaves either as they were or as they should be."""

import json
import logging
import os
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import TypeAdapter

from kawah.processing.errors import InputError

_log = logging.getLogger(__name__)

_FORMAT = 1
_State = TypeVar("_State")


def replace_file(path: Path, content: bytes) -> None:
    """Give the file new content in one step."""
    draft = path.with_name(".draft-" + path.name[:20])
    try:
        draft.write_bytes(content)
        flush_to_disk(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    flush_to_disk(path.parent)


def flush_to_disk(path: Path) -> None:
    """Return once what has been written to a file or folder would survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class StateFile(Generic[_State]):
    """A small value in JSON, for state that must be saved even while the database is locked."""

    def __init__(self, path: Path, kind: type[_State]) -> None:
        self._path, self._adapter = path, TypeAdapter(kind)

    def load(self) -> _State | None:
        """The saved value, or None if there is none that can be read."""
        try:
            saved = json.loads(self._path.read_bytes())
            if saved["format"] > _FORMAT:
                raise InputError("a newer Kawah wrote this file. Upgrade Kawah", self._path)
            return self._adapter.validate_python(saved["state"])
        except FileNotFoundError:
            return None
        except (ValueError, LookupError, TypeError):
            _log.warning("%s is damaged: starting without it", self._path)
            return None

    def save(self, state: _State) -> None:
        """Replace the saved value."""
        saved = {"format": _FORMAT, "state": self._adapter.dump_python(state, mode="json")}
        replace_file(self._path, json.dumps(saved).encode())
