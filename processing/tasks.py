"""How long computations share out their work and report on it, without knowing to whom."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def _ignore_progress(stage: str, done: int, total: int) -> None:
    return


@dataclass(frozen=True)
class Tasks:
    """Runs independent tasks on an executor, or one by one in this process when there is none."""

    executor: Executor | None = None
    report: Callable[[str, int, int], None] = _ignore_progress
    """Told the stage's name, the steps done and the steps in all."""

    def map(
        self, stage: str, function: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> list[_Result]:
        """The results, in the items' order. The function and the items must pickle."""
        apply = self.executor.map if self.executor and len(items) > 1 else map
        results: list[_Result] = []
        self.report(stage, 0, len(items))
        for result in apply(function, items):
            results.append(result)
            self.report(stage, len(results), len(items))
        return results


IN_PROCESS = Tasks()
