"""The hard tensors of a longer job, each with a ladder that all ranks share."""

from dataclasses import dataclass
from typing import Any

from mpicpd.runtime.job import Context, Pace, Task
from mpicpd.search.ladder import Ladder
from mpicpd.state.ladders import LadderState


@dataclass
class Shared:
    number: int
    task: Task

    def run(self, context: Context) -> Any:
        return self.task.run(context)


class Pool:
    def __init__(self, ladders: dict[int, Ladder]) -> None:
        self.ladders = ladders
        self.epoch = 0

    def next_task(self, pace: Pace) -> Shared | None:
        for number, ladder in self.ladders.items():
            if task := ladder.next_task(pace):
                return Shared(number, task)
        return None

    def obsolete(self, shared: Shared) -> bool:
        return shared.number not in self.ladders or self.ladders[shared.number].obsolete(
            shared.task
        )

    def absorb(self, shared: Shared, outcome: Any, seconds: float) -> bool:
        if (ladder := self.ladders.get(shared.number)) is None:
            return False
        before, advanced = ladder.epoch, ladder.absorb(shared.task, outcome, seconds)
        self.epoch += ladder.epoch != before
        return advanced

    def finished(self) -> dict[int, Ladder]:
        """Take out the ladders that are complete."""
        numbers = [number for number, ladder in self.ladders.items() if ladder.complete]
        self.epoch += len(numbers)
        return {number: self.ladders.pop(number) for number in numbers}

    def states(self) -> dict[int, LadderState]:
        return {number: ladder.state() for number, ladder in self.ladders.items()}
