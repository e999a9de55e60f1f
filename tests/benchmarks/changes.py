"""False alarms, power and speed of the change test, and of its schedule.

python -m tests.benchmarks.changes null power axial schedule --keep trials.jsonl

Trials are seeded. With --keep they are saved as they finish, and a later run goes on from there.
"""

import argparse
import json
import logging
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from kawah.processing.changes.detect import detect_change
from kawah.processing.changes.schedule import look
from kawah.processing.changes.settings import ChangeSettings
from kawah.processing.plots.style import PHASE_COLOURS, saved_figure
from kawah.processing.simulation.catalogue import PickNoise, simulate_events
from kawah.processing.simulation.earth import Earth, Pocket, RandomStructure
from kawah.processing.times import DAY_S, YEAR_S
from tests.support.changes import (
    CLOUD,
    POCKET_KM,
    Case,
    axial,
    correlation_times,
    dealt_axial,
    papandayan,
    redated,
    relocated,
)

NULL_CASES = {
    "quiet": Case(),
    "sources migrate by 5 km": Case(migration_km=6),
    "a clock is 0.2 s off": Case(clock_s=0.2),
    "three stations are down": Case(stations_down=3),
    "noise doubles": Case(noise_factor=2),
    "one S is 80 ms late": Case(late_s=0.08),
    "one S is 20 ms late": Case(late_s=0.02),
    "bursts of 15 share large errors": Case(burst_size=15),
    "bursts of 5 share small errors": Case(burst_size=5, burst_error=0.3),
    "bursts of 30 share tiny errors": Case(burst_size=30, burst_error=0.15),
    "a new picker has S 30 ms late": Case(late_s=0.03, late_stations=14, pickers=("old", "new")),
}
AXIAL_POCKET_KM, AXIAL_RADIUS_KM = (-0.5, 0.5, 1.0), 1.0


def outcome(before, after, times, truth=None, delays=()):
    started_s = time.process_time()
    result = detect_change(before, after, times, delays)
    found = {
        "p": result.p_value,
        "cpu_s": time.process_time() - started_s,
        "smallest": result.smallest_detectable_change,
        "warnings": len(result.station_warnings),
        "blocks": result.time_blocks,
    }
    if truth and result.regions:
        region, (centre_km, change) = result.regions[0], truth
        place_km = times.network.projection.to_local(
            region.latitude, region.longitude, region.depth_km
        )
        found["hit"] = bool(
            region.vp_vs_change * change > 0 and np.linalg.norm(place_km - centre_km) <= 3
        )
        found["size"] = region.vp_vs_change / change
        found["covered"] = abs(region.vp_vs_change - change) <= region.vp_vs_change_error
    return found


def simulated(case, seed, correlated=False, located=False):
    case = replace(case, change=case.change * (-1) ** seed)
    before, after, positions_km, true_s = case.with_truth(seed)
    delays = correlation_times(before + after, positions_km, true_s, seed) if correlated else ()
    if located:
        before, after = relocated((before, after), papandayan())
    return outcome(before, after, papandayan(), case.change and (POCKET_KM, case.change), delays)


def real(separation, change, seed):
    change *= (-1) ** seed
    pocket = Pocket(AXIAL_POCKET_KM, AXIAL_RADIUS_KM, change) if change else None
    epochs = dealt_axial(seed, separation, pocket=pocket)
    return outcome(*epochs, axial()[1], change and (AXIAL_POCKET_KM, change))


def real_with_fault(shift_s, seed):
    epochs = dealt_axial(seed, 1, shift_s=shift_s)
    return outcome(*relocated(epochs, axial()[1]), axial()[1])


def lasting_change(seed):
    """400 events a day and a look every six hours, so each look has little budget to spend."""
    before, after = Case(change=0.05 * (-1) ** seed, events=600).epochs(seed)
    events = [redated(e, n * DAY_S / 400) for n, e in enumerate(before + after[:300])]
    first = int(np.random.default_rng(seed).integers(1, 101))
    state = {"looked_until_s": events[499 + first].time_s}
    for further in range(first, 301, 100):
        seen = look(events[: 600 + further], state, papandayan(), ChangeSettings())
        if seen.alarm:
            return {"further": further}
        state = seen.state
    return {"further": None}


def quiet_years(seed, years=20, budget=0.2):
    """The whole test, monthly, on a sparse catalogue that wanders from year to year.

    No look is above 1 %, so it takes a budget this small for monthly looks to spend their share.
    """
    times, random = papandayan(), np.random.default_rng(seed)
    earth, sources = Earth(times.model, (RandomStructure(seed),)), []
    for year in range(years):
        cloud = replace(CLOUD, centre_km=tuple(random.normal(CLOUD.centre_km, (1.5, 1.5, 0.5))))
        sources += cloud.sources(150, year * YEAR_S, (year + 1) * YEAR_S, random)
    events = simulate_events(earth, times.network, sources, PickNoise(), random)
    times_s = [event.time_s for event in events]
    settings = ChangeSettings(recent_events=50, false_alarms_per_year=budget)
    state, alarms, looks = None, set(), 0
    for now_s in np.arange(YEAR_S / 2, years * YEAR_S, 30 * DAY_S):
        seen = look(events[: np.searchsorted(times_s, now_s)], state, times, settings)
        state = seen.state
        alarms |= {seen.alarm.raised_s} if seen.alarm else set()
        looks += bool(seen.result and seen.result.p_value)
    return {"years": years, "looks": looks, "budget": budget * years, "alarms": len(alarms)}


def experiments():
    """By part and name: a function of the seed, and the number of trials."""
    correlated, located = partial(simulated, correlated=True), partial(simulated, located=True)
    return {
        "null": {
            **{name: (partial(simulated, case), 11) for name, case in NULL_CASES.items()},
            "migration, correlation times": (partial(correlated, Case(migration_km=3)), 4),
            "migration, located from the picks": (partial(located, Case(migration_km=3)), 4),
            **{f"Axial, separation {s}": (partial(real, s, 0), 15) for s in (0, 1, 2, 4)},
            "Axial, no overlap": (partial(real, 1e6, 0), 5),
            "Axial, a clock is 0.2 s off": (partial(real_with_fault, (0.2, 0.2)), 8),
            "Axial, one S is 80 ms late": (partial(real_with_fault, (0, 0.08)), 8),
        },
        "power": {
            **{
                f"picks {change}": (partial(simulated, Case(change=change)), trials)
                for change, trials in ((0.03, 20), (0.05, 20), (0.02, 8), (0.01, 4))
            },
            "located 0.03": (partial(located, Case(change=0.03)), 4),
            **{f"correlation {c}": (partial(correlated, Case(change=c)), 3) for c in (0.005, 0.01)},
        },
        "axial": {f"Axial {c}": (partial(real, 0, c), 6) for c in (0.05, 0.1, 0.15, 0.25)},
        "schedule": {"lasting change": (lasting_change, 16), "quiet years": (quiet_years, 1)},
    }


def describe(name, trials):
    if "p" not in trials[0]:
        return f"{name}: {trials}"
    p_values = np.array([trial["p"] for trial in trials if trial["p"] is not None])
    line = f"{name}: {len(trials)} trials, {len(trials) - len(p_values)} insufficient"
    line += "".join(f", {np.sum(p_values <= at)} p≤{at}" for at in (0.01, 0.05, 0.2, 0.5))
    for key, average in (("hit", sum), ("covered", sum), ("size", np.median), ("warnings", sum)):
        if values := [trial[key] for trial in trials if key in trial]:
            line += f", {key} {average(values):.3g}"
    for key in ("smallest", "blocks", "cpu_s"):
        line += f", {key} {np.median([trial[key] or 0 for trial in trials]):.3g}"
    return line


def draw_power(results, path):
    curves = {
        "picks": (0, "Picks", PHASE_COLOURS[0]),
        "correlation": (0, "With correlation times", PHASE_COLOURS[1]),
        "Axial": (1, "Picks", PHASE_COLOURS[0]),
    }
    with saved_figure(path, 7, 2.7) as figure:
        panels = figure.subplots(1, 2, sharey=True)
        for kind, (panel, label, colour) in curves.items():
            points = sorted(
                (float(name.split()[1]), 100 * np.mean([t.get("hit", False) for t in trials]))
                for name, trials in results.items()
                if name.split()[0] == kind
            )
            panels[panel].plot(*np.transpose([(0, 0), *points]), "o-", color=colour, label=label)
        titles = "Simulated, Papandayan's network", "Injected into real Axial picks"
        for axes, title in zip(panels, titles, strict=True):
            axes.set(title=title, xlabel="Change in Vp/Vs")
            axes.grid()
        panels[0].set_ylabel("Found and placed (%)")
        panels[0].legend()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=list(experiments()))
    parser.add_argument("--times", type=int, default=1, help="so many times the usual trials")
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--figure", type=Path, help="of power: needs the parts power and axial")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    lines = options.keep.read_text().splitlines() if options.keep and options.keep.exists() else []
    kept, results = dict(map(json.loads, lines)), {}
    for part in options.parts:
        for number, (name, (trial, count)) in enumerate(experiments()[part].items()):
            for seed in range(1000 * (number + 1), 1000 * (number + 1) + count * options.times):
                if (key := f"{name}/{seed}") not in kept:
                    kept[key] = trial(seed)
                    if options.keep:
                        with options.keep.open("a") as file:
                            print(json.dumps([key, kept[key]]), file=file)
                results.setdefault(name, []).append(kept[key])
            print(describe(name, results[name]), flush=True)
        if part == "null":
            print(describe("all", [each for name in experiments()[part] for each in results[name]]))
    if options.figure:
        draw_power(results, options.figure)


if __name__ == "__main__":
    main()
