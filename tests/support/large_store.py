"""A store of very many simulated events, made quickly by copying a thousand back through time."""

import time

import numpy as np

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.times import DAY_S
from kawah.processing.waveforms import StreamId
from kawah.service.store import schema
from tests.support.site import made_event, network, open_site, record

SEED_EVENTS = 1_000
SPAN_S = 10 * DAY_S
CLASSES = ("VA", "VA", "VA", "VB", "LF", "TL", "TJ")
_ARRIVALS = """(SELECT json_group_array(json_array(
    json_extract(value, '$[0]') + :shift, json_extract(value, '$[1]'), json_extract(value, '$[2]')
)) FROM json_each(arrivals))"""


def fill_store(folder, count):
    """A hundred events a day, up to an hour ago, each with twelve picks, and a day of RSAM."""
    generator, until_s = np.random.default_rng(0), time.time() - 3_600
    events = [
        made_event(
            f"{number}",
            until_s - generator.uniform(0, SPAN_S),
            CLASSES[number % len(CLASSES)],
            generator.uniform(0, 8),
            generator.exponential(0.45),
        )
        for number in range(SEED_EVENTS)
    ]
    with open_site(folder) as context:
        record(context.store, *events, *_minutes(until_s))
        with context.store.write() as connection:
            for copy in range(1, count // SEED_EVENTS):
                _copy_back(connection, copy)


def _minutes(until_s):
    return [
        MinuteAmplitudes(StreamId(s.network, s.code, "", "HHZ"), time_s, 10.0, (1.0,) * 10, 1.0)
        for s in network().stations
        for time_s in range(int(until_s - DAY_S) // 60 * 60, int(until_s), 60)
    ]


def _copy_back(connection, copy):
    moved = {"time_s": "time_s - :back_s", "first_time_s": "first_time_s - :back_s"}
    renamed = {"event_id": "event_id || :suffix", "id": "id + :shift", "arrivals": _ARRIVALS}
    links = {name: f"{name} + :shift" for name in ("preferred_origin_id", "base_origin_id")}
    own = links | {"id": "id || :suffix", "revision": "revision + :shift"}
    values = {"shift": copy * 12 * SEED_EVENTS, "suffix": f"-{copy}", "back_s": copy * SPAN_S}
    for table, changes, rows in (
        (schema.events, own, SEED_EVENTS),
        (schema.picks, renamed, 12 * SEED_EVENTS),
        (schema.origins, renamed, SEED_EVENTS),
    ):
        columns = ", ".join((moved | changes).get(name, name) for name in table.c.keys())  # noqa: SIM118
        query = f"INSERT INTO {table.name} SELECT {columns} FROM {table.name} WHERE rowid <= {rows}"
        connection.exec_driver_sql(query, values)
