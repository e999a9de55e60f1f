"""One live pipeline, from where it takes over to the checkpoints that it reaches."""

from sqlalchemy import Connection

from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.pipeline.outputs import EventUpdate, Output
from kawah.processing.pipeline.pipeline import Pipeline
from kawah.processing.times import MINUTE_S
from kawah.service.daemon.feed import Batch
from kawah.service.daemon.ledger import Checkpoint, record_live, take_over_tremor

_CHECKPOINT_PERIOD_S = MINUTE_S


class LiveRun:
    """Holds the outputs until the store has taken them."""

    def __init__(self, pipeline: Pipeline, checkpoint: Checkpoint) -> None:
        self.pipeline = pipeline
        self.checkpoint = checkpoint
        self._taken_over_s = self._saved_until_s = checkpoint.final_until_s
        self._outputs: list[Output] = []
        self._tremor_found: dict[str, TremorEpisode] | None = {}
        """Held back while it goes over what the pipeline before it has seen. None from then on."""

    @property
    def has_news(self) -> bool:
        """Whether there is something to `record`."""
        due_s = self._saved_until_s + _CHECKPOINT_PERIOD_S
        return bool(self._outputs) or self.checkpoint.final_until_s > due_s or self._is_taking_over

    def process(self, batch: Batch) -> None:
        """Feed the pipeline."""
        pipeline = self.pipeline
        outputs = [each for segment in batch.segments for each in pipeline.feed(segment)]
        outputs += [each for stream in batch.silent for each in pipeline.mark_silent(stream)]
        for output in outputs:
            if isinstance(output, TremorEpisode) and self._tremor_found is not None:
                self._tremor_found[output.id] = output
            elif not isinstance(output, EventUpdate) or output.event.time_s >= self._taken_over_s:
                self._outputs.append(output)
        if pipeline.final_until_s > self.checkpoint.final_until_s:
            resume_from_s = max(pipeline.resume_from_s, self.checkpoint.resume_from_s)
            self.checkpoint = Checkpoint(resume_from_s, pipeline.final_until_s)

    def record(self, connection: Connection) -> None:
        """Write the news. Call `mark_recorded` once the transaction has been committed."""
        record_live(connection, self._outputs, self.checkpoint)
        if self._is_taking_over:
            take_over_tremor(connection, self._tremor_found or {}, self._taken_over_s)

    def mark_recorded(self) -> None:
        """Forget the news."""
        self._outputs, self._saved_until_s = [], self.checkpoint.final_until_s
        if self._is_taking_over:
            self._tremor_found = None

    @property
    def _is_taking_over(self) -> bool:
        return self._tremor_found is not None and self.checkpoint.final_until_s > self._taken_over_s
