"""One live pipeline, from where it takes over to the checkpoints that it reaches."""

import math

from sqlalchemy import Connection

from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.pipeline.outputs import Output
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.times import MINUTE_S
from kawah.service.daemon.feed import Batch
from kawah.service.daemon.ledger import Checkpoint, close_orphaned_tremor, is_news, record_live

_CHECKPOINT_PERIOD_S = MINUTE_S


class LiveRun:
    """Holds the outputs until the store has taken them."""

    def __init__(self, pipeline: Pipeline, checkpoint: Checkpoint) -> None:
        self.pipeline = pipeline
        self.checkpoint = checkpoint
        self._taken_over_s = self._saved_until_s = checkpoint.final_until_s
        self._outputs: list[Output] = []
        self._tremor_ids: set[str] | None = set() if math.isfinite(self._taken_over_s) else None
        """The episodes that it has found, until those of its predecessor have been closed."""

    @property
    def has_news(self) -> bool:
        """Whether there is something to `record`."""
        due_s = self._saved_until_s + _CHECKPOINT_PERIOD_S
        return bool(self._outputs) or self.checkpoint.final_until_s > due_s

    def process(self, batch: Batch) -> None:
        """Feed the pipeline."""
        pipeline = self.pipeline
        outputs = [each for segment in batch.segments for each in pipeline.feed(segment)]
        outputs += [each for stream in batch.silent for each in pipeline.mark_silent(stream)]
        self._outputs += [output for output in outputs if is_news(output, self._taken_over_s)]
        if self._tremor_ids is not None:
            self._tremor_ids |= {each.id for each in outputs if isinstance(each, TremorEpisode)}
        if pipeline.final_until_s > self.checkpoint.final_until_s:
            resume_from_s = max(pipeline.resume_from_s, self.checkpoint.resume_from_s)
            self.checkpoint = Checkpoint(resume_from_s, pipeline.final_until_s)

    def record(self, connection: Connection) -> None:
        """Write the news. Call `mark_recorded` once the transaction has been committed."""
        record_live(connection, self._outputs, self.checkpoint)
        if self._tremor_ids is not None and self._has_warmed_up:
            close_orphaned_tremor(connection, self._taken_over_s, self._tremor_ids)

    def mark_recorded(self) -> None:
        """Forget the news."""
        self._outputs, self._saved_until_s = [], self.checkpoint.final_until_s
        if self._has_warmed_up:
            self._tremor_ids = None

    @property
    def _has_warmed_up(self) -> bool:
        return self.checkpoint.final_until_s > self._taken_over_s + self.pipeline.warm_up_s
