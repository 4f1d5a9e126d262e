"""What local processes and a cluster have in common: batches sent out and collected in order."""

import pickle
import threading
from abc import ABC, abstractmethod
from collections import deque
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
"""Results that may wait for an earlier one."""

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

    So no task waits for a worker to start. With ``delegate``, every piece goes to the workers.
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
        queue: deque[tuple[Sequence[Item], Sent]] = deque()
        self.progress(label, 0, len(items))
        while queue or pace.left:
            away = sum(not sent.done() for _, sent in queue)
            if size := self._next_batch(pace, away):
                pieces = items[pace.take(size)]
                queue.append(
                    (pieces, self._send(Batch(task, current_language(), pieces), handle()))
                )
            elif queue and (
                queue[0][1].done() or self._delegate or not pace.left or len(queue) > _MOST_HELD
            ):
                pieces, sent = queue.popleft()
                results, took_s = sent.wait() or here(pieces)
                pace.count(len(results), took_s)
                self.progress(label, pace.done, len(items))
                yield from results
            else:
                pieces = items[pace.take(1)]
                queue.append((pieces, _Finished(here(pieces))))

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
    taken: int = 0
    done: int = 0
    spent_s: float = 0.0

    @property
    def left(self) -> int:
        return self.total - self.taken

    @property
    def each_s(self) -> float:
        return self.spent_s / max(self.done, 1)

    def take(self, count: int) -> slice:
        self.taken += count
        return slice(self.taken - count, self.taken)

    def count(self, pieces: int, took_s: float) -> None:
        self.done += pieces
        self.spent_s += took_s


@dataclass(frozen=True)
class _Finished:
    outcome: Done

    def done(self) -> bool:
        return True

    def wait(self) -> Done:
        return self.outcome
