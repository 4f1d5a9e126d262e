"""Progress on standard error."""

import sys
from time import monotonic
from typing import Self

from relaycoord.messages import tr

_TERMINAL_EVERY_S, _LOG_EVERY_S = 0.2, 15.0


class ProgressLine:
    """The task in hand and its time left: one line of a terminal, rewritten and then wiped.

    A log gets a line for each task, however often the task comes round.
    """

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._label = ""
        self._started = self._shown = 0.0
        self._width = 0
        self._named: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.finish()

    def step(self, label: str) -> None:
        """Name a task whose length is not known."""
        self(label, 0, 0)

    def __call__(self, label: str, done: int, total: int) -> None:
        now = monotonic()
        if label != self._label:
            self._label, self._started, self._shown = label, now, now
            if self._terminal or label not in self._named:
                self._write(f"{label}...")
            self._named.add(label)
        elif done == 0:
            self._started = now
        elif done < total and now - self._shown > (
            _TERMINAL_EVERY_S if self._terminal else _LOG_EVERY_S
        ):
            self._shown = now
            minutes, seconds = divmod(round((now - self._started) * (total - done) / done), 60)
            self._write(
                tr(
                    "{task}: {done} of {total}, about {left} left",
                    task=label,
                    done=done,
                    total=total,
                    left=f"{minutes}:{seconds:02}",
                )
            )

    def finish(self) -> None:
        """Leave the terminal's line clear for what follows."""
        if self._terminal and self._label:
            self._write("")
            sys.stderr.write("\r")
            sys.stderr.flush()
        self._label, self._width = "", 0

    def _write(self, text: str) -> None:
        sys.stderr.write("\r" + text.ljust(self._width) if self._terminal else f"{text}\n")
        sys.stderr.flush()
        self._width = max(self._width, len(text))
