"""Importing this loads the service and its kernels, so that forks of the process start at once."""

import importlib

from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.pipeline.settings import PipelineSettings
from kawah.processing.traveltime.times import layered_times
from tests.support.daemon import recording
from tests.support.seedlink import T0

for module in ("daemon.daemon", "cli.main", "cli.run", "cli.replay"):
    importlib.import_module(f"kawah.service.{module}")

record = recording([T0 + 30])
pipeline = Pipeline(layered_times(record.earth.model, record.network), PipelineSettings())
for segment in record.segments(T0, T0 + 70):
    pipeline.feed(segment)
pipeline.finish()
