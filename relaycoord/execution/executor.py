"""The executor interface, and the executor that does the work in this process."""

from collections.abc import Callable, Iterator, Sequence
from typing import Self, TypeVar

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

Progress = Callable[[str, int, int], None]
"""Told a task's label, how many of its pieces are done, and how many there are."""


def _unheard(label: str, done: int, total: int) -> None:
    """Progress that nobody follows."""


class Executor:
    """Does the pieces of a task one after the other."""

    def __init__(self, progress: Progress | None = None) -> None:
        self.progress: Progress = progress or _unheard

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def close(self) -> None:
        """Stop the workers, whatever they are doing."""

    def expect_more(self) -> None:
        """Many tasks are coming, so a worker is worth starting now."""

    def prepare(self, module: str) -> None:
        """The next tasks need this module: no worker is given them until it has loaded it."""

    def map(
        self,
        work: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        label: str,
    ) -> Iterator[Result]:
        """Yield ``work(shared, item)`` for each item, in the items' order.

        ``work`` is a pure module-level function, and everything can be pickled. ``shared`` goes to
        each worker once, so what it caches lazily (a factorisation) serves many pieces there.
        """
        if items:
            self.progress(label, 0, len(items))
        for done, item in enumerate(items, 1):
            result = work(shared, item)
            self.progress(label, done, len(items))
            yield result
