"""One axis of a plot: its limits, its ticks, and where a value lies along it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import ceil, floor, inf, log10

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from relaycoord.arrays import Floats

_MARGIN = 0.05
"""The room beyond the values at an end that is not given, as a share of their span."""
_MOST_STEPS = 9


@dataclass
class Scale:
    title: str = ""
    start: float | None = None
    """The value at the left or the bottom. By default it follows what is plotted."""
    end: float | None = None
    log: bool = False
    names: Mapping[float, str] | None = None
    """Ticks at these places only, in place of round numbers."""
    grid: bool = True
    _least: float = field(default=inf, init=False)
    _most: float = field(default=-inf, init=False)

    def span(self, start: float, end: float, *, log: bool = False) -> None:
        self.start, self.end, self.log = float(start), float(end), log

    def include(self, values: Floats) -> None:
        """Let the ends that are not given take in these values."""
        finite = values[np.isfinite(values)]
        self._least = float(finite.min(initial=self._least))
        self._most = float(finite.max(initial=self._most))

    @property
    def limits(self) -> tuple[float, float]:
        least, most = _apart(*((self._least, self._most) if self._least < inf else (0, 0)))
        room = _MARGIN * (most - least)
        start = least - room if self.start is None else self.start
        return _apart(start, most + room if self.end is None else self.end)

    def share(self, values: ArrayLike) -> Floats:
        """How far along the axis each value lies: 0 at its start and 1 at its end."""
        (start, end), at = self.limits, np.asarray(values, dtype=float)
        if self.log:
            start, end, at = log10(start), log10(end), np.log10(np.maximum(at, 1e-300))
        return np.asarray((at - start) / (end - start))

    def ticks(self, room: float) -> dict[float, str]:
        """The places in view that are named, where ``room`` names would fit."""
        low, high = sorted(self.limits)
        if self.log:
            places = self._in_decades(1) if high / low > 2000 else self._in_decades(1, 2, 5)
            return {place: f"{place:.10g}" for place in places}
        names = self.names
        if names is None:
            locator = MaxNLocator(min(max(int(room), 1), _MOST_STEPS), steps=[1, 2, 2.5, 5, 10])
            names = _numbered(np.asarray(locator.tick_values(low, high)).tolist())
        slack = 1e-9 * (high - low)
        return {at: name for at, name in names.items() if low - slack <= at <= high + slack}

    @property
    def minor_ticks(self) -> list[float]:
        return self._in_decades(*range(2, 10)) if self.log else []

    def _in_decades(self, *steps: int) -> list[float]:
        low, high = self.limits
        powers = range(floor(log10(low)), ceil(log10(high)) + 1)
        places = (step * 10.0**power for power in powers for step in steps)
        return [place for place in places if 0.999 * low <= place <= 1.001 * high]


def _apart(start: float, end: float) -> tuple[float, float]:
    """The two, moved apart if only rounding tells them apart."""
    if abs(end - start) > 1e-9 * max(abs(start), abs(end), 1e-3):
        return start, end
    room = _MARGIN * (abs(start) if abs(start) > 1e-9 else 1)
    return start - room, end + room


def _numbered(places: list[float]) -> dict[float, str]:
    """Evenly spaced places, written with the decimals that their step needs."""
    step = places[1] - places[0]
    decimals = next((n for n in range(15) if abs(round(step, n) - step) < 1e-3 * step), 15)
    return {place: f"{place:z.{decimals}f}".replace("-", "−") for place in places}
