"""Kawah, installed outside the checkout from a wheel and from a git URL, runs its demo."""

import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support.daemon import service
from tests.support.shared import REPOSITORY, program

OFFLINE = "--quiet", "--no-deps", "--no-build-isolation", "--no-cache-dir"


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def sources(tmp_path):
    """A copy, so that building leaves nothing in the checkout."""
    copy = tmp_path / "sources"
    for name in ("service", "processing", "config"):
        shutil.copytree(REPOSITORY / name, copy / name, ignore=lambda *_: ["__pycache__"])
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(REPOSITORY / name, copy)
    return copy


def wheel(sources):
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", sources.parent, sources)
    return next(sources.parent.glob("kawah-*.whl"))


def git_url(sources):
    git = program("git"), "-c", "user.name=Test", "-c", "user.email=test@localhost"
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "--message", "All"]):
        run(*git, *words, cwd=sources)
    return f"git+{sources.as_uri()}"


def install(requirement, folder):
    """Into an environment that borrows our dependencies, and cannot see the checkout."""
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = folder / "bin/python"
    run(python, "-m", "pip", "install", *OFFLINE, "--ignore-installed", requirement)
    where = run(python, "-c", "import kawah.service as s; print(s.__file__)", cwd=folder)
    assert where.startswith(str(packages))
    return folder / "bin/kawah"


@pytest.mark.parametrize("packaged", [wheel, git_url])
async def test_an_installed_copy_runs_the_demo(packaged, sources, tmp_path):
    kawah = install(packaged(sources), tmp_path / "environment")
    shutil.rmtree(sources)
    run(kawah, "init", tmp_path / "site")
    with service(tmp_path, "demo", "--data", tmp_path / "data", command=[kawah]) as demo:

        def detected():
            events = demo.json("/api/events").get("events", [])
            return [event for event in events if event["kind"] == "automatic"]

        await demo.until(detected, deadline_s=400)
        for route in (
            "/",
            "/static/views/overview.js",
            "/static/plotly.js",
            "/fdsnws/event/1/application.wadl",
        ):
            assert demo.get(route)[0] == 200, route
        demo.stop()
