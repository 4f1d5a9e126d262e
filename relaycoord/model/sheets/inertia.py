"""The columns that give the inertia of a generator or a motor."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from math import isclose, pi

from relaycoord.messages import tr
from relaycoord.messages.names import local_name
from relaycoord.model.agreement import TOLERANCE
from relaycoord.model.columns import number
from relaycoord.model.schema import Flaw, Record

_TO_KG_M2 = {"inertia_kg_m2": 1.0, "gd2_kg_m2": 0.25, "wr2_lb_ft2": 0.45359237 * 0.3048**2}


@dataclass(frozen=True, kw_only=True)
class Inertia(Record):
    h_s: float | None = number(
        "Inertia constant of all that turns with the shaft, on its rated MVA.",
        above=0,
        advanced=True,
    )
    inertia_kg_m2: float | None = number(
        "Moment of inertia J, with rpm, in place of h_s.", above=0, advanced=True
    )
    gd2_kg_m2: float | None = number(
        "Flywheel effect GD² = 4·J, with rpm, in place of h_s.", above=0, advanced=True
    )
    wr2_lb_ft2: float | None = number(
        "Moment of inertia WR², with rpm, in place of h_s.", above=0, advanced=True
    )
    rpm: float | None = number("Rated speed.", above=0, advanced=True)

    @property
    @abstractmethod
    def shaft_mva(self) -> float:
        """The rating of one machine, which is the base of its inertia constant."""

    @property
    def inertia_s(self) -> float | None:
        """H, however it is given."""
        return next(iter(self._inertias_s().values()), None)

    def _inertias_s(self) -> dict[str, float]:
        found = {"h_s": self.h_s} if self.h_s else {}
        for column, factor in _TO_KG_M2.items():
            if (value := getattr(self, column)) and self.rpm:
                # H = ½·J·ω² / S
                found[column] = value * factor * (self.rpm * pi / 30) ** 2 / (2e6 * self.shaft_mva)
        return found

    def flaws(self) -> Iterator[Flaw]:
        yield from super().flaws()
        for column in _TO_KG_M2:
            if getattr(self, column) and not self.rpm:
                text = tr(
                    "{column} needs the rated speed; fill in rpm",
                    column=local_name("columns", column),
                )
                yield Flaw(self, "rpm", text)
        found = list(self._inertias_s().items())
        for column, h_s in found[1:]:
            if not isclose(h_s, found[0][1], rel_tol=TOLERANCE):
                text = tr(
                    "{column} gives H = {h:.4g} s, but {other} gives {given:.4g} s; keep one",
                    column=local_name("columns", column),
                    h=h_s,
                    other=local_name("columns", found[0][0]),
                    given=found[0][1],
                )
                yield Flaw(self, column, text)
