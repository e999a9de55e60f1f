"""The store's tables, as the newest migration leaves them."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
)

Row = Mapping[Any, Any]

metadata = MetaData()


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _event_id() -> Column[str]:
    return Column("event_id", Text, ForeignKey("events.id"), nullable=False, index=True)


events = Table(
    "events",
    metadata,
    Column("id", Text, primary_key=True),
    # provisional, final, withdrawn (by the pipeline) or rejected (by an analyst)
    _required("status", Text),
    # Rises with every change to any event, so that readers can ask what is new.
    Column("revision", Integer, nullable=False, unique=True),
    # When the event was first stored, if that was live; empty for an import.
    Column("detected_s", Double),
    # The first final time. Relocation leaves it, so exported points are replaced, not doubled.
    _required("first_time_s", Double),
    Column("preferred_origin_id", Integer),
    # The single-event origin that joint inversions start from, so that their results do not drift.
    Column("base_origin_id", Integer),
    _required("picks_reviewed", Boolean),
    _required("class_reviewed", Boolean),
    Column("class", Text),
    Column("class_confidence", Double),
    Column("class_reason", Text),
    Column("magnitude", Double, index=True),
    Column("magnitude_type", Text),
    Column("measurements", JSON(none_as_null=True)),
    # Copied from the preferred origin, so that lists are sorted and filtered by one index.
    _required("time_s", Double),
    Column("latitude", Double),
    Column("longitude", Double),
    Column("depth_km", Double, index=True),
    Index("ix_events_time", "time_s", "status", "class"),
    Index("ix_events_status", "status", "class", "time_s"),
)

picks = Table(
    "picks",
    metadata,
    Column("id", Integer, primary_key=True),
    _event_id(),
    # A pick that was replaced stays, for the older origins that used it.
    _required("in_use", Boolean),
    _required("network", Text),
    _required("station", Text),
    _required("location", Text),
    _required("channel", Text),
    _required("phase", Integer),
    _required("time_s", Double),
    Column("uncertainty_s", Double),
    _required("quality", Double),
    Column("snr", Double),
    _required("polarity", Integer),
    Column("peak_frequency_hz", Double),
    _required("picker", Text),
)

origins = Table(
    "origins",
    metadata,
    Column("id", Integer, primary_key=True),
    _event_id(),
    _required("kind", Text),
    _required("created_s", Double),
    _required("time_s", Double),
    _required("latitude", Double),
    _required("longitude", Double),
    _required("depth_km", Double),
    _required("method", Text),
    _required("model", Text),
    Column("rms_s", Double),
    Column("gap_deg", Double),
    Column("phase_count", Integer),
    Column("nearest_station_km", Double),
    Column("horizontal_error_km", Double),
    Column("minor_error_km", Double),
    Column("error_azimuth_deg", Double),
    Column("depth_error_km", Double),
    _required("on_boundary", Boolean),
    # [pick id, residual_s, weight] for each pick.
    _required("arrivals", JSON),
)

edits = Table(
    "edits",
    metadata,
    Column("id", Integer, primary_key=True),
    _event_id(),
    _required("time_s", Double),
    _required("author", Text),
    _required("action", Text),
    _required("before", JSON),
    _required("after", JSON),
)

stations = Table(
    "stations",
    metadata,
    Column("network", Text, primary_key=True),
    Column("code", Text, primary_key=True),
    Column("start_s", Double, primary_key=True),
    _required("end_s", Double),
    _required("latitude", Double),
    _required("longitude", Double),
    _required("elevation_m", Double),
)

correlations = Table(
    "correlations",
    metadata,
    Column("first_id", Text, primary_key=True),
    Column("second_id", Text, primary_key=True),
    # [network, station, phase, difference of arrival times in s, quality] for each delay found.
    _required("delays", JSON),
    sqlite_with_rowid=False,
)

amplitudes = Table(
    "amplitudes",
    metadata,
    Column("time_s", Double, primary_key=True),
    Column("stream", Text, primary_key=True),
    _required("rsam_counts", Double),
    _required("ssam_counts", JSON),
    _required("coverage", Double),
    sqlite_with_rowid=False,
)

tremor = Table(
    "tremor",
    metadata,
    Column("id", Text, primary_key=True),
    _required("label", Text),
    Column("start_s", Double, nullable=False, index=True),
    Column("end_s", Double),
    _required("stations", JSON),
    _required("amplitude_counts", Double),
    _required("dominant_frequency_hz", Double),
    _required("confidence", Double),
    _required("reason", Text),
)

models = Table(
    "models",
    metadata,
    Column("name", Text, primary_key=True),
    # 1d or 3d
    _required("kind", Text),
    _required("created_s", Double),
    # The 1-D model, which for a 3-D one is its background.
    _required("layers", JSON),
    # A P and an S value for each station name.
    _required("corrections_s", JSON),
    # Of the NetCDF grid, inside the data folder.
    Column("file", Text),
    _required("summary", JSON),
)

job_runs = Table(
    "job_runs",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("step", Text),
    _required("started_s", Double),
    Column("finished_s", Double),
    # running, done, skipped or failed
    _required("status", Text),
    _required("message", Text),
    _required("summary", JSON),
    Index("ix_job_runs_step", "step", "id"),
)

alerts = Table(
    "alerts",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("kind", Text),
    # What it is about, such as a class or a job: one alert is open for each kind and subject.
    _required("subject", Text),
    # How bad it was when people were last told. They are told again when that rises by one.
    _required("level", Double),
    _required("facts", JSON),
    _required("link", Text),
    _required("fired_s", Double),
    # When its condition was last seen to hold.
    _required("seen_s", Double),
    Column("acknowledged_s", Double),
    Column("acknowledged_by", Text),
    Column("resolved_s", Double, index=True),
    # Whether people were told of it, and so are told of its end.
    _required("announced", Boolean),
)

subscriptions = Table(
    "subscriptions",
    metadata,
    Column("topic", Text, primary_key=True),
    Column("destination", Text, primary_key=True),
)

outbox = Table(
    "outbox",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("destination", Text),
    _required("created_s", Double),
    _required("payload", JSON),
    Index("ix_outbox_destination", "destination", "id"),
    sqlite_autoincrement=True,
)

state = Table(
    "state",
    metadata,
    Column("key", Text, primary_key=True),
    _required("value", JSON),
)
