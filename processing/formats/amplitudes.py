"""Tables of minute amplitudes and of tremor episodes."""

from collections.abc import Iterable
from pathlib import Path

from kawah.processing.amplitudes.rsam import SSAM_BANDS_HZ, MinuteAmplitudes
from kawah.processing.amplitudes.tremor import TremorEpisode
from kawah.processing.formats.table import safe_cell, write_safe_rows, write_table
from kawah.processing.times import format_time
from kawah.processing.waveforms import StreamId

_RSAM_FIELDS = (
    "time",
    *StreamId._fields,
    "coverage",
    "rsam_counts",
    *(f"ssam_{low:g}_{high:g}_hz" for low, high in SSAM_BANDS_HZ),
)
_TREMOR_FIELDS = (
    "tremor_id",
    "class",
    "start",
    "end",
    "stations",
    "amplitude_counts",
    "dominant_frequency_hz",
    "confidence",
    "reason",
)


def write_rsam_csv(minutes: Iterable[MinuteAmplitudes], path: Path) -> None:
    """A row for each minute and channel, written as it comes."""
    rows = (
        (
            format_time(minute.time_s),
            *map(safe_cell, minute.stream),
            round(minute.coverage, 3),
            *map(_rounded, (minute.rsam_counts, *minute.ssam_counts)),
        )
        for minute in minutes
    )
    write_safe_rows(path, _RSAM_FIELDS, rows)


def write_tremor_csv(episodes: Iterable[TremorEpisode], path: Path) -> None:
    """A row for each episode."""
    rows = (
        (
            episode.id,
            episode.label,
            format_time(episode.start_s),
            None if episode.end_s is None else format_time(episode.end_s),
            " ".join(episode.stations),
            _rounded(episode.amplitude_counts),
            episode.dominant_frequency_hz,
            episode.confidence,
            episode.reason,
        )
        for episode in episodes
    )
    write_table(path, _TREMOR_FIELDS, rows)


def _rounded(counts: float) -> str:
    return f"{counts:.5g}"
