"""Every server's resume state, kept in one file."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from kawah.service.ingest.durable import StateFile
from kawah.service.ingest.seedlink.resume import Bookmark, Resume


@dataclass(frozen=True)
class _Saved:
    start_s: float | None = None
    servers: dict[str, Bookmark] = field(default_factory=dict)


class Bookmarks:
    """Save them only when the archive holds all that they have passed."""

    def __init__(self, path: Path, start_s: float | None) -> None:
        """`start_s` is the time of the first data wanted, unless the file has an earlier word."""
        self._file = StateFile(path, _Saved)
        self._saved = self._file.load() or _Saved(start_s)
        self._resumes: dict[str, Resume] = {}

    @property
    def start_s(self) -> float:
        """Samples before this are not wanted."""
        return -math.inf if self._saved.start_s is None else self._saved.start_s

    def resume_for(self, address: str, since_s: float | None) -> Resume:
        """The state of one server. One that has not been read before begins at `since_s`."""
        saved = self._saved.servers.get(address)
        self._resumes[address] = Resume(saved if saved and saved.positions else Bookmark(since_s))
        return self._resumes[address]

    def save(self) -> None:
        """Write the positions as they are now."""
        servers = {address: resume.bookmark for address, resume in self._resumes.items()}
        if servers != self._saved.servers:
            saved = replace(self._saved, servers=servers)
            self._file.save(saved)
            self._saved = saved

    def rewind(self) -> None:
        """Have every link ask again for all that came after the last save."""
        for address, resume in self._resumes.items():
            resume.rewind(self._saved.servers.get(address, Bookmark()))
