"""Rules about the volcano. Each gives the conditions that hold now."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator
from urllib.parse import quote

from scipy.special import gammainc

from kawah.processing.times import DAY_S, HOUR_S, MINUTE_S
from kawah.service.alerts.background import backgrounds
from kawah.service.alerts.condition import Condition, Situation
from kawah.service.store import listing, series
from kawah.service.store.change_test import change_test
from kawah.service.store.listing import EventFilter, Page

# Rules are looked at thousands of times a year, so only a tiny chance means anything.
_SWARM_CHANCE = 1e-6
_SHALLOWING_CHANCE = 1e-4
_RSAM_WINDOW_S = 10 * MINUTE_S
_RSAM_BACKGROUND_S = 7 * DAY_S
_RSAM_LEAST_HOURS = 3
_LEAST_DEPTHS = 15
_MOST_DEPTHS = 2_000
_LARGE_EVENT_STEP = 0.5
# The change test waits for enough events, so its newest may be days old and still be news.
_CHANGE_STALE_S = 7 * DAY_S


def vp_vs_change(situation: Situation) -> Iterator[Condition]:
    """The periodic test's alarm stands. People hear again of each different change."""
    test = change_test(situation.connection)
    if test.alarm:
        current = situation.now_s - (test.data_until_s or 0) <= _CHANGE_STALE_S
        yield Condition(test.alarm, "#/structure", level=test.further_changes, current=current)


def swarm(situation: Situation) -> Iterator[Condition]:
    """A class has far more events than its background rate would give."""
    settings = situation.settings
    start_s = situation.data_time_s - settings.swarm_window_s
    window = EventFilter(time_s=(start_s, situation.data_time_s))
    counts = listing.count_by_class(situation.connection, window)
    busy = [label for label, n in counts.items() if n >= settings.swarm_min_events]
    for label, background in backgrounds(situation, set(busy) - {"TJ"}, start_s).items():
        count, expected = counts[label], background.expected
        chance = float(gammainc(count, expected))
        if count >= settings.swarm_ratio * expected and chance < _SWARM_CHANCE:
            facts = {"count": count, **background._asdict(), "p_value": chance}
            facts |= {"minutes": settings.swarm_window_s / MINUTE_S}
            link = f"#/catalogue?class={quote(label)}"
            yield Condition(facts, link, label, math.log10(count), situation.is_current)


def rsam(situation: Situation) -> Iterator[Condition]:
    """Several stations stay far above their usual level, and no distant one does."""
    settings = situation.settings
    ratios = _rsam_ratios(situation)
    raised = {code: ratio for code, ratio in ratios.items() if ratio >= settings.rsam_ratio}
    vetoes = {name.upper().rpartition(".")[2] for name in settings.rsam_veto_stations}
    near = ratios.keys() - vetoes
    if (
        raised
        and vetoes.isdisjoint(raised)
        and len(raised) >= min(settings.rsam_min_stations, len(near))
    ):
        ratio = statistics.median(raised.values())
        facts = {"stations": sorted(raised), "station_count": len(near), "ratio": ratio}
        yield Condition(facts, "#/waveforms", "", math.log(ratio, 3), situation.is_current)


def tremor(situation: Situation) -> Iterator[Condition]:
    """An episode is going on, or has only just ended."""
    now_s = situation.data_time_s
    episodes = series.tremor_between(situation.connection, now_s - 2 * MINUTE_S, now_s)
    for label, episode in {episode.label: episode for episode in episodes}.items():
        facts = {
            "start_s": episode.start_s,
            "stations": list(episode.stations),
            "frequency_hz": episode.dominant_frequency_hz,
            "confidence": episode.confidence,
        }
        yield Condition(facts, "#/waveforms", label, current=situation.is_current)


def large_event(situation: Situation) -> Iterator[Condition]:
    """The largest local event of the last hour is over the limit."""
    # Until its S has come, a strong distant earthquake passes for a large one under the network.
    large = EventFilter(
        time_s=(situation.data_time_s - HOUR_S, situation.data_time_s),
        magnitude=(situation.settings.large_magnitude, None),
        statuses=("final",),
    )
    rows = listing.list_events(situation.connection, large, Page(sort="magnitude", limit=50))
    if row := next((row for row in rows if row["class"] != "TJ"), None):
        names = ("time_s", "latitude", "longitude", "depth_km", "magnitude", "magnitude_type")
        facts = {name: row[name] for name in names}
        facts |= {"class": row["class"] or "unknown"}
        link = f"#/event/{quote(row['id'], safe='')}"
        yield Condition(facts, link, "", row["magnitude"] / _LARGE_EVENT_STEP, situation.is_current)


def shallowing(situation: Situation) -> Iterator[Condition]:
    """The last day's volcano-tectonic events lie clearly higher than the background's."""
    settings, end_s = situation.settings, situation.data_time_s
    recent_km = _depths_km(situation, end_s - DAY_S, end_s)
    if len(recent_km) < _LEAST_DEPTHS:
        return
    earlier_km = _depths_km(
        situation, end_s - (1 + settings.background_days) * DAY_S, end_s - DAY_S
    )
    if len(earlier_km) < _LEAST_DEPTHS:
        return
    now_km, before_km = statistics.median(recent_km), statistics.median(earlier_km)
    if before_km - now_km < settings.shallowing_km:
        return
    from scipy.stats import mannwhitneyu

    chance = float(mannwhitneyu(recent_km, earlier_km, alternative="less").pvalue)
    if chance < _SHALLOWING_CHANCE:
        facts = {"depth_km": now_km, "before_km": before_km, "count": len(recent_km)}
        level = (before_km - now_km) / (2 * settings.shallowing_km)
        yield Condition(facts | {"p_value": chance}, "#/", "", level, situation.is_current)


def _depths_km(situation: Situation, start_s: float, end_s: float) -> list[float]:
    """Single-event depths: relocation reaches only the older events, and would fake a change."""
    where = EventFilter(time_s=(start_s, end_s), classes=("VA", "VB"), statuses=("final",))
    rows = listing.list_events(situation.connection, where, Page(limit=_MOST_DEPTHS))
    return [row["base_depth_km"] for row in rows if row["base_depth_km"] is not None]


def _rsam_ratios(situation: Situation) -> dict[str, float]:
    """Each station's level over its usual one. Medians keep one earthquake from raising either."""
    connection, start_s = situation.connection, situation.data_time_s - _RSAM_WINDOW_S
    recent, usual = defaultdict(list), defaultdict(list)
    for row in series.mean_rsam(connection, start_s, situation.data_time_s, MINUTE_S):
        recent[row["stream"]].append(row["rsam_counts"])
    for stream, counts in series.hourly_samples(connection, start_s - _RSAM_BACKGROUND_S, start_s):
        usual[stream].append(counts)
    return {
        stream.split(".")[1].upper(): statistics.median(minutes) / background
        for stream, minutes in recent.items()
        if 2 * len(minutes) * MINUTE_S > _RSAM_WINDOW_S
        and len(usual[stream]) >= _RSAM_LEAST_HOURS
        and (background := statistics.median(usual[stream])) > 0
    }
