"""A function's setting sheet, as data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from relaycoord.arrays import Floats
from relaycoord.equipment.checks import Check
from relaycoord.messages import mark

TITLES = {
    "27": mark("Undervoltage"),
    "32": mark("Reverse power"),
    "40": mark("Loss of field"),
    "46": mark("Negative sequence"),
    "49": mark("Thermal overload"),
    "51V": mark("Voltage-dependent overcurrent"),
    "59": mark("Overvoltage"),
    "59N": mark("Neutral overvoltage"),
    "63": mark("Buchholz relay"),
    "64F": mark("Rotor ground fault"),
    "64G": mark("Stator ground fault"),
    "71": mark("Oil level"),
    "87B": mark("Bus differential"),
    "87G": mark("Generator differential"),
    "87T": mark("Transformer differential"),
}


class Working(NamedTuple):
    """One line of arithmetic."""

    quantity: str
    arithmetic: str
    primary: str = ""
    secondary: str = ""


class Trace(NamedTuple):
    label: str
    x: Floats
    y: Floats
    joined: bool

    @classmethod
    def line(cls, label: str, x: ArrayLike, y: ArrayLike) -> "Trace":
        return cls(label, np.asarray(x, dtype=float), np.asarray(y, dtype=float), True)

    @classmethod
    def dots(cls, label: str, x: ArrayLike, y: ArrayLike) -> "Trace":
        return cls.line(label, x, y)._replace(joined=False)


@dataclass(frozen=True)
class Chart:
    x_label: str
    y_label: str
    x_span: tuple[float, float]
    y_span: tuple[float, float]
    traces: Sequence[Trace]
    scale: Literal["log", "linear", "equal"] = "log"

    @property
    def content(self) -> tuple[object, ...]:
        """Equal for charts that look the same."""
        return tuple((t.label, np.round(np.r_[t.x, t.y], 4).tobytes()) for t in self.traces)


class Review(NamedTuple):
    """What the study of one function adds to its settings."""

    checks: Sequence[Check] = ()
    workings: Sequence[Working] = ()
    chart: Chart | None = None


@dataclass(frozen=True, eq=False)
class SettingSheet:
    relay: str
    function: str
    protects: str
    review: Review


@dataclass(frozen=True)
class SettingSheets:
    sheets: tuple[SettingSheet, ...]


def figure(value: float, unit: str = "") -> str:
    """Four significant figures, or all those before the point."""
    digits = (
        f"{value:.0f}" if abs(value) >= 10_000 else f"{value:.{5 if abs(value) >= 1000 else 4}g}"
    )
    return f"{digits} {unit}".strip().replace("-", "−")
