"""The periodic steps that refine the catalogue and the model. Each stores its own results."""

from collections.abc import Mapping, Sequence
from functools import partial

from kawah.processing.catalogue import Event
from kawah.processing.formats.model3d import write_model3d
from kawah.processing.relocation.adoption import compare_models, hold_out
from kawah.processing.relocation.calibration import calibrate
from kawah.processing.relocation.double_difference.correlation import Correlator
from kawah.processing.relocation.double_difference.relocate import RefusedError, relocate
from kawah.processing.tomography.run import tomography
from kawah.processing.traveltime.times import TravelTimes
from kawah.service.ingest.archive import Archive
from kawah.service.jobs.job import Job
from kawah.service.store import models
from kawah.service.store.correlations import correlations_among, record_correlations
from kawah.service.store.job_runs import Outcome
from kawah.service.store.revisions import JointKind, add_joint_origin
from kawah.service.store.store import batches

_CALIBRATION_EVENTS = 3_000
# Enough to judge a 3-D model by, and few enough that the image hardly misses them.
_HELD_FROM_TOMOGRAPHY = 100
# A first run has hundreds of thousands. Each batch is stored as it ends, so a run that times out
# leaves less for the next, and no transaction shuts the live path out.
_PAIRS_AT_ONCE = 2_000


def recalibrate(job: Job) -> Outcome:
    """Fit a 1-D model with station corrections, and offer it for live location."""
    events, live = job.catalogue(job.newest_ids()[:_CALIBRATION_EVENTS])
    fitted, held = hold_out(events)
    result = calibrate(fitted, live, job.config.calibration, job.tasks, job.config.location)
    return _offer(job, result.times, (held, live), result.summary())


def relocate_catalogue(job: Job) -> Outcome:
    """Correlate the pairs that are new, and relocate by double difference."""
    events, times = job.catalogue(job.newest_ids())
    _correlate(job, events, times)
    config, delays = job.config, job.differential_times(events)
    try:
        result = relocate(
            events,
            times,
            config.double_difference,
            (),
            job.tasks,
            config.location,
            own_delays=delays,
        )
    except RefusedError as refusal:
        return Outcome("skipped", str(refusal))
    _add_origins(job, [e for e in result.events if e.id in result.clusters], "relocated")
    message = f"{len(result.clusters)} of {len(events)} events relocated"
    return Outcome("done", message, result.summary())


def image(job: Job) -> Outcome:
    """Invert for 3-D Vp and Vp/Vs, and offer the model for live location."""
    events, live = job.catalogue(job.newest_ids())
    config = job.config
    held = hold_out(events)[1][-_HELD_FROM_TOMOGRAPHY:] if config.jobs.adopt_models else []
    held_ids = {event.id for event in held}
    fitted = [event for event in events if event.id not in held_ids]
    result = tomography(
        fitted, live, config.tomography, job.tasks, config.location, config.calibration
    )
    file = job.save("model", partial(write_model3d, result))
    outcome = _offer(job, result.times, (held, live), result.summary(), file)
    if result.held_out.favours_3d:
        _add_origins(job, result.events, "tomographic")
    return outcome._replace(message=f"{result.verdict()} {outcome.message}")


def _correlate(job: Job, events: Sequence[Event], times: TravelTimes) -> None:
    folder = job.config.data / "archive"
    if not folder.is_dir() or not any(folder.iterdir()):
        return
    with job.store.read() as connection:
        done, _ = correlations_among(connection, [event.id for event in events])
    correlator = Correlator.of(events, times, job.config.double_difference)
    pairs, archive = correlator.pairs(done), Archive(folder)
    for first in range(0, len(pairs), _PAIRS_AT_ONCE):
        found = correlator.measure(pairs[first : first + _PAIRS_AT_ONCE], archive.window, job.tasks)
        with job.store.write(politely=True) as connection:
            record_correlations(connection, found.pairs, found.lags)


def _add_origins(job: Job, events: Sequence[Event], kind: JointKind) -> None:
    """In short transactions, with pauses in which the live path gets the store."""
    for some in batches(events, 100):
        with job.store.write(politely=True) as connection:
            for event in some:
                add_joint_origin(connection, event, kind)


def _offer(
    job: Job,
    candidate: TravelTimes,
    trial: tuple[Sequence[Event], TravelTimes],
    summary: Mapping[str, object],
    file: str | None = None,
) -> Outcome:
    """Store a model, and make it live if it beats the live one on the trial's held-out events."""
    held, live = trial
    comparison = compare_models(held, live, candidate, job.config.location, job.tasks)
    with job.store.write() as connection:
        may_adopt = job.config.jobs.adopt_models and not models.live_model(connection).pinned
        adopted = comparison.adopt and may_adopt
        summary = {**summary, "against_live_model": comparison.summary(), "adopted": adopted}
        models.add_model(connection, candidate, summary, file)
        if adopted:
            models.choose_live_model(connection, models.LiveModel(candidate.name))
    state = "now locates live" if adopted else "is stored, not live"
    return Outcome("done", f"{candidate.name} {state} ({comparison.reason})", summary)
