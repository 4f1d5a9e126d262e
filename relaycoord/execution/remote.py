"""What local processes and a cluster have in common: batches sent out and collected in order."""

import pickle
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from time import perf_counter, process_time
from typing import Any, Protocol
from uuid import uuid4

from relaycoord.execution.executor import Executor, Item, Progress, Result, Shared
from relaycoord.messages import current_language, speaking

_BATCH_S = 0.25
"""Long enough to hide the cost of sending a batch, short enough to keep the load even."""
_LEAST_S = 0.1
"""Less work than this is done sooner than sent."""
_MOST_HELD = 1000
"""With so many results waiting for an earlier one, the workers too take from the front."""

Done = tuple[list[Any], float]
"""Results, and the time that they took."""

_kept = threading.local()


@dataclass(frozen=True)
class Batch:
    task: str
    """Tells a worker whether it already has the task's shared data."""
    language: str
    items: Sequence[Any]


def run_batch(batch: Batch, packed: Callable[[], bytes]) -> Done:
    """What a worker does."""
    if getattr(_kept, "task", None) != batch.task:
        _kept.work, _kept.shared = pickle.loads(packed())
        _kept.task = batch.task
    started = perf_counter()
    with speaking(batch.language):
        results = [_kept.work(_kept.shared, item) for item in batch.items]
    return results, perf_counter() - started


class Sent(Protocol):
    """A batch on its way."""

    def done(self) -> bool: ...

    def wait(self) -> Done | None:
        """None if its worker was lost."""


class RemoteExecutor(Executor, ABC):
    """Keeps the workers that are ready supplied with batches, and does pieces itself meanwhile.

    So no task waits for a worker to start. It takes its pieces from the front and theirs from the
    back: neighbours, which share what is cached, then stay in one process from task to task.
    With ``delegate``, every piece goes to the workers.
    """

    def __init__(self, progress: Progress | None, delegate: bool) -> None:
        super().__init__(progress)
        self._delegate = delegate
        self._packing_s = 0.0
        self._spent_s = 0.0
        """Processor time on pieces done here. The clock would count a busy machine's waits."""

    @abstractmethod
    def _workers(self, left_s: float) -> int:
        """How many are ready, when about this much work is left."""

    @abstractmethod
    def _share(self, packed: bytes) -> Any:
        """Put a task's work and shared data within the workers' reach."""

    @abstractmethod
    def _send(self, batch: Batch, shared: Any) -> Sent: ...

    def map(
        self,
        work: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        label: str,
    ) -> Iterator[Result]:
        def here(pieces: Sequence[Item]) -> Done:
            started, used_s = perf_counter(), process_time()
            results = [work(shared, item) for item in pieces]
            self._spent_s += process_time() - used_s
            return results, perf_counter() - started

        @cache
        def handle() -> Any:
            started = perf_counter()
            packed = pickle.dumps((work, shared))
            self._packing_s = perf_counter() - started
            return self._share(packed)

        task, pace = uuid4().hex, _Pace(len(items))
        away: dict[range, Sent] = {}
        held: dict[int, Result] = {}
        self.progress(label, 0, len(items))
        for wanted in range(len(items)):
            while wanted not in held:
                span = next((span for span, sent in away.items() if sent.done()), None)
                if not span and (size := self._next_batch(pace, len(away))):
                    span = pace.take(size, from_back=not self._delegate and len(held) < _MOST_HELD)
                    batch = Batch(task, current_language(), items[span.start : span.stop])
                    away[span] = self._send(batch, handle())
                    continue
                if not span:
                    is_own = pace.left and not (
                        away and (self._delegate or len(held) > 2 * _MOST_HELD)
                    )
                    span = pace.take(1, from_back=False) if is_own else next(iter(away))
                done = away.pop(span).wait() if span in away else None
                results, took_s = done or here(items[span.start : span.stop])
                held.update(zip(span, results, strict=True))
                pace.count(len(results), took_s)
                self.progress(label, pace.done, len(items))
            yield held.pop(wanted)

    def _next_batch(self, pace: "_Pace", away: int) -> int:
        """How many pieces to send now, if any."""
        workers, left_s = self._workers(pace.left * pace.each_s), pace.left * pace.each_s
        hands = workers + 1
        # A second batch waits behind each worker's first, but not near the end.
        if not pace.left or away >= workers * (2 if pace.left > hands else 1):
            return 0
        if not self._delegate:
            worth = left_s > max(_LEAST_S, 4 * self._packing_s)
            few = not pace.done and pace.total <= 2 * hands
            if pace.left == 1 or not (worth or few):
                return 0
        timed = _BATCH_S / pace.each_s if pace.each_s else 1
        return max(1, int(min(timed, pace.left / (4 * hands))))


@dataclass
class _Pace:
    total: int
    front: int = 0
    """How many are taken from there, as from the ``back``."""
    back: int = 0
    done: int = 0
    spent_s: float = 0.0

    @property
    def left(self) -> int:
        return self.total - self.front - self.back

    @property
    def each_s(self) -> float:
        return self.spent_s / max(self.done, 1)

    def take(self, count: int, *, from_back: bool) -> range:
        if from_back:
            self.back += count
            return range(self.total - self.back, self.total - self.back + count)
        self.front += count
        return range(self.front - count, self.front)

    def count(self, pieces: int, took_s: float) -> None:
        self.done += pieces
        self.spent_s += took_s
