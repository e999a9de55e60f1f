"""The real data sets and optional programs that some tests need."""

import os
import shutil
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
PAPANDAYAN = REPOSITORY / "config" / "papandayan"
SHARED = Path(os.environ.get("KAWAH_SHARED", REPOSITORY.parent / "shared")).resolve()


def shared_path(relative):
    """A file or folder of the shared material. The test is skipped without it."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs {relative} in the shared folder: set KAWAH_SHARED")
    return path


def data_set(name):
    """The folder of one real data set. The test is skipped without it."""
    return shared_path(f"data/{name}")


def program(name):
    """The path of an installed program. The test is skipped without it."""
    return shutil.which(name) or pytest.skip(f"needs {name} on the PATH")
