"""For each kind of alert, a way to bring its cause about."""

import time

from kawah.processing.amplitudes.rsam import MinuteAmplitudes
from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.times import DAY_S
from kawah.processing.waveforms import StreamId
from kawah.service.store import job_runs
from kawah.service.store.change_test import ChangeTest, change_test, record_change_test
from tests.support.site import made_event, record

CODES = ("CDT", "CKT", "TGL", "FAR")
ALARM = {
    "latitude": -7.32,
    "longitude": 107.72,
    "depth_km": 1.5,
    "vp_vs_change": -0.05,
    "vp_vs_change_error": 0.01,
    "p_value": 1e-6,
    "interpretation": "consistent with gas or steam",
}


def flow(context, now_s, raised=()):
    """Five hours of quiet RSAM up to now, with the last ten minutes raised at some stations."""
    last_s = now_s // 60 * 60 - 60
    minutes = [
        MinuteAmplitudes(StreamId("VG", code, "", "EHZ"), last_s - 60 * age, counts, (1.0,), 1.0)
        for code in CODES
        for age in range(300)
        for counts in [50.0 if code in raised and age < 10 else 10.0]
    ]
    record(context.store, *minutes)


def swarm(context, now_s, count=60, label="LF"):
    events = [made_event(f"{label}{now_s}-{n}", now_s - 90 - 3 * n, label) for n in range(count)]
    record(context.store, *events)


def rsam(context, now_s):
    flow(context, now_s, raised=CODES[:3])


def tremor(context, now_s):
    episode = TremorEpisode("t", "tremor-harmonic", now_s - 600, None, CODES, 90, 2.1, 0.8, "peaks")
    record(context.store, episode)


def large_event(context, now_s, magnitude=3.4):
    record(context.store, made_event(f"M{magnitude}", now_s - 300 * magnitude, magnitude=magnitude))


def shallowing(context, now_s, rise_km=3):
    for days, depth_km in ((5, 5), (0.9, 5 - rise_km)):
        times_s = [now_s - days * DAY_S + 3000 * n for n in range(20)]
        record(
            context.store, *(made_event(f"{t}", t, depth_km=depth_km + t % 7 / 10) for t in times_s)
        )


def vp_vs_change(context, now_s):
    _update_change_test(context, alarm=ALARM, data_until_s=now_s)


def station_shift(context, now_s):
    warning = {"station": "CDT", "shift_s": 0.08, "message": "CDT: S is 80 ms later than before."}
    warnings = [warning | {"kind": kind} for kind in ("clock", "s_minus_p")]
    _update_change_test(context, summary={"verdict": "unchanged", "station_warnings": warnings})


def silent_station(context, now_s):
    context.health.stations["VG.CDT"].heard_at_s = time.monotonic() - 700


def job_failed(context, now_s):
    with context.store.write() as connection:
        run_id = job_runs.start_run(connection, "tomography")
        job_runs.finish_run(connection, run_id, job_runs.Outcome("failed", "It hung"))


def disk_filling(context, now_s):
    alerts = context.config.alerts.model_copy(update={"min_free_gb": 1e9})
    context.config = context.config.model_copy(update={"alerts": alerts})


def _update_change_test(context, **fields):
    with context.store.write() as connection:
        record_change_test(connection, ChangeTest(**vars(change_test(connection)) | fields))
