"""Sets of time spans."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator

Span = tuple[float, float]
"""A start and an end, in seconds."""


class Spans:
    """Disjoint spans in order. Spans that touch become one."""

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self._edges: list[float] = []
        for start_s, end_s in spans:
            self.add(start_s, end_s)

    def __iter__(self) -> Iterator[Span]:
        return zip(self._edges[::2], self._edges[1::2], strict=True)

    def __bool__(self) -> bool:
        return bool(self._edges)

    @property
    def start_s(self) -> float:
        """Where the first span starts, or infinity if there is none."""
        return self._edges[0] if self._edges else math.inf

    @property
    def end_s(self) -> float:
        """Where the last span ends, or minus infinity if there is none."""
        return self._edges[-1] if self._edges else -math.inf

    def add(self, start_s: float, end_s: float) -> None:
        """Include the span."""
        self._paint(start_s, end_s, inside=True)

    def remove(self, start_s: float, end_s: float) -> None:
        """Exclude the span."""
        self._paint(start_s, end_s, inside=False)

    def missing(self, start_s: float, end_s: float) -> list[Span]:
        """The parts of the span that are not included."""
        first, last = bisect_right(self._edges, start_s), bisect_left(self._edges, end_s)
        edges = [start_s, *self._edges[first:last], end_s][first % 2 :]
        return list(zip(edges[::2], edges[1::2], strict=False))

    def _paint(self, start_s: float, end_s: float, *, inside: bool) -> None:
        if start_s < end_s:
            # An odd number of edges before an instant means that it lies inside a span.
            first, last = bisect_left(self._edges, start_s), bisect_right(self._edges, end_s)
            ends = ((start_s, first), (end_s, last))
            self._edges[first:last] = [time_s for time_s, count in ends if count % 2 != inside]
