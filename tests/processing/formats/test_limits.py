"""Past each limit comes a clear refusal, in a process with little memory and time to spare."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

from kawah.processing.errors import InputError
from kawah.processing.formats import limits
from kawah.processing.formats.read import read_events, read_model, read_stations, read_terrain

SPARE_BYTES, SPARE_CPU_S = 200 * 1024**2, 30
PICKS = "event_id,station,phase,time\n"
LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
CASES = {
    "file": (read_events, lambda: PICKS * 10**5, limits.MAX_FILE_BYTES, "limit of 1024 MB"),
    "xml": (read_events, lambda: "<a>" * 10**6, limits.MAX_XML_BYTES, "limit of 256 MB"),
    "binary": (read_events, str, limits.MAX_FILE_BYTES // 2, "not a text file"),
    "line": (read_events, lambda: "1" * 10**7, 0, "line 1: is longer than the limit"),
    "lines": (read_events, lambda: "\n" * limits.MAX_LINES + "\n1", 0, "more lines than"),
    "columns": (read_events, lambda: PICKS[:-1] + ",x" * 40_000, 0, "more columns than"),
    "number": (read_model, lambda: "depth,vp\n0,1." + "1" * 90_000 + ".", 0, "not a number"),
    "xml-depth": (read_stations, lambda: "<a>" * 10**6, 0, "nested deeper"),
    "json-depth": (read_events, lambda: '{"a":' * 10**6, 0, "nested too deeply"),
    "entities": (read_events, lambda: f"<!DOCTYPE a [{LAUGHS}]><a>&e9;</a>", 0, "entities"),
    "stations": (
        read_stations,
        lambda: "".join(f"S{n} 1 2\n" for n in range(limits.MAX_STATIONS + 1)),
        0,
        "more stations than",
    ),
    "model": (read_model, lambda: "depth,vp\n" + "0,4\n" * 10_000, 0, "from 1 to 2,000 rows"),
    "grid": (read_terrain, lambda: "ncols 100000\nnrows 100000\n1 2 3\n", 0, "cells"),
}


def confine():
    used_bytes = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    used_s = round(sum(resource.getrusage(resource.RUSAGE_SELF)[:2]))
    resource.setrlimit(resource.RLIMIT_AS, (used_bytes + SPARE_BYTES,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (used_s + SPARE_CPU_S,) * 2)


def refusal(reader, path):
    with pytest.raises(InputError) as refused:
        reader(path)
    return str(refused.value)


@pytest.fixture(scope="module")
def confined():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), confine) as process:
        yield process


@pytest.mark.parametrize("case", CASES)
def test_a_file_past_a_limit_is_refused(tmp_path, confined, case):
    reader, opening, size, cause = CASES[case]
    with (tmp_path / "input").open("w") as file:
        file.write(opening())
        if size:
            file.truncate(size + 1)  # The rest is a hole, and takes no room.
    assert cause in confined.submit(refusal, reader, tmp_path / "input").result()
