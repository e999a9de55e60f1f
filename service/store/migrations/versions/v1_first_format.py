"""Format 1: the first tables."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "alerts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("level", sa.Double(), nullable=False),
        sa.Column("facts", sa.JSON(), nullable=False),
        sa.Column("link", sa.Text(), nullable=False),
        sa.Column("fired_s", sa.Double(), nullable=False),
        sa.Column("seen_s", sa.Double(), nullable=False),
        sa.Column("acknowledged_s", sa.Double()),
        sa.Column("acknowledged_by", sa.Text()),
        sa.Column("resolved_s", sa.Double()),
        sa.Column("announced", sa.Boolean(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_alerts_resolved_s"), "alerts", ["resolved_s"], unique=False)
    op.create_table(
        "amplitudes",
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("stream", sa.Text(), nullable=False),
        sa.Column("rsam_counts", sa.Double(), nullable=False),
        sa.Column("ssam_counts", sa.JSON(), nullable=False),
        sa.Column("coverage", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("time_s", "stream"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "correlations",
        sa.Column("first_id", sa.Text(), nullable=False),
        sa.Column("second_id", sa.Text(), nullable=False),
        sa.Column("delays", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("first_id", "second_id"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "events",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("detected_s", sa.Double()),
        sa.Column("first_time_s", sa.Double(), nullable=False),
        sa.Column("preferred_origin_id", sa.Integer()),
        sa.Column("base_origin_id", sa.Integer()),
        sa.Column("picks_reviewed", sa.Boolean(), nullable=False),
        sa.Column("class_reviewed", sa.Boolean(), nullable=False),
        sa.Column("class", sa.Text()),
        sa.Column("class_confidence", sa.Double()),
        sa.Column("class_reason", sa.Text()),
        sa.Column("magnitude", sa.Double()),
        sa.Column("magnitude_type", sa.Text()),
        sa.Column("measurements", sa.JSON(none_as_null=True)),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("latitude", sa.Double()),
        sa.Column("longitude", sa.Double()),
        sa.Column("depth_km", sa.Double()),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("revision"),
    )
    op.create_index(op.f("ix_events_depth_km"), "events", ["depth_km"], unique=False)
    op.create_index(op.f("ix_events_magnitude"), "events", ["magnitude"], unique=False)
    op.create_index("ix_events_status", "events", ["status", "class", "time_s"], unique=False)
    op.create_index("ix_events_time", "events", ["time_s", "status", "class"], unique=False)
    op.create_table(
        "job_runs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("step", sa.Text(), nullable=False),
        sa.Column("started_s", sa.Double(), nullable=False),
        sa.Column("finished_s", sa.Double()),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("message", sa.Text(), nullable=False),
        sa.Column("summary", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_job_runs_step", "job_runs", ["step", "id"], unique=False)
    op.create_table(
        "models",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("created_s", sa.Double(), nullable=False),
        sa.Column("layers", sa.JSON(), nullable=False),
        sa.Column("corrections_s", sa.JSON(), nullable=False),
        sa.Column("file", sa.Text()),
        sa.Column("summary", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "outbox",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.Column("created_s", sa.Double(), nullable=False),
        sa.Column("payload", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_outbox_destination", "outbox", ["destination", "id"], unique=False)
    op.create_table(
        "state",
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("value", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("key"),
    )
    op.create_table(
        "stations",
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("code", sa.Text(), nullable=False),
        sa.Column("start_s", sa.Double(), nullable=False),
        sa.Column("end_s", sa.Double(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("elevation_m", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("network", "code", "start_s"),
    )
    op.create_table(
        "subscriptions",
        sa.Column("topic", sa.Text(), nullable=False),
        sa.Column("destination", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("topic", "destination"),
    )
    op.create_table(
        "tremor",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("start_s", sa.Double(), nullable=False),
        sa.Column("end_s", sa.Double()),
        sa.Column("stations", sa.JSON(), nullable=False),
        sa.Column("amplitude_counts", sa.Double(), nullable=False),
        sa.Column("dominant_frequency_hz", sa.Double(), nullable=False),
        sa.Column("confidence", sa.Double(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_tremor_start_s"), "tremor", ["start_s"], unique=False)
    op.create_table(
        "edits",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Text(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("author", sa.Text(), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("before", sa.JSON(), nullable=False),
        sa.Column("after", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["event_id"],
            ["events.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_edits_event_id"), "edits", ["event_id"], unique=False)
    op.create_table(
        "origins",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("created_s", sa.Double(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("latitude", sa.Double(), nullable=False),
        sa.Column("longitude", sa.Double(), nullable=False),
        sa.Column("depth_km", sa.Double(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("rms_s", sa.Double()),
        sa.Column("gap_deg", sa.Double()),
        sa.Column("phase_count", sa.Integer()),
        sa.Column("nearest_station_km", sa.Double()),
        sa.Column("horizontal_error_km", sa.Double()),
        sa.Column("minor_error_km", sa.Double()),
        sa.Column("error_azimuth_deg", sa.Double()),
        sa.Column("depth_error_km", sa.Double()),
        sa.Column("on_boundary", sa.Boolean(), nullable=False),
        sa.Column("arrivals", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["event_id"],
            ["events.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_origins_event_id"), "origins", ["event_id"], unique=False)
    op.create_table(
        "picks",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("event_id", sa.Text(), nullable=False),
        sa.Column("in_use", sa.Boolean(), nullable=False),
        sa.Column("network", sa.Text(), nullable=False),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("channel", sa.Text(), nullable=False),
        sa.Column("phase", sa.Integer(), nullable=False),
        sa.Column("time_s", sa.Double(), nullable=False),
        sa.Column("uncertainty_s", sa.Double()),
        sa.Column("quality", sa.Double(), nullable=False),
        sa.Column("snr", sa.Double()),
        sa.Column("polarity", sa.Integer(), nullable=False),
        sa.Column("peak_frequency_hz", sa.Double()),
        sa.Column("picker", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["event_id"],
            ["events.id"],
        ),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index(op.f("ix_picks_event_id"), "picks", ["event_id"], unique=False)
