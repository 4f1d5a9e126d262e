"""The columns of the Motors sheet that describe a motor's motion."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from relaycoord.messages import tr
from relaycoord.messages.names import local_name
from relaycoord.model.columns import choice, number
from relaycoord.model.schema import Flaw
from relaycoord.model.sheets.inertia import Inertia


@dataclass(frozen=True, kw_only=True)
class MotorDynamics(Inertia):
    peak_torque_pu: float | None = number(
        "Breakdown torque, as a multiple of rated torque.", above=1, advanced=True
    )
    torque_exponent: float | None = number(
        "The load's torque goes with this power of speed. Blank means 2, as for a pump.",
        minimum=0,
        advanced=True,
    )
    model: str | None = choice(
        "The model for stability. Blank means induction where it has inertia, else static.",
        *("static", "induction"),
        advanced=True,
    )

    @property
    def shaft_mva(self) -> float:
        cells = vars(self)
        return float(cells["rated_kw"] / (10 * cells["efficiency_pct"] * cells["power_factor"]))

    def rated_slip(self, frequency_hz: float) -> float:
        """From the rated speed, and the synchronous speed next above it."""
        return 1 - (self.rpm or 0.0) / (60 * frequency_hz) * self.pairs_of_poles(frequency_hz)

    def pairs_of_poles(self, frequency_hz: float) -> int:
        """As given, else those of the synchronous speed next above ``rpm``, else one."""
        return int(vars(self)["pole_pairs"] or max(60 * frequency_hz / (self.rpm or inf), 1))

    @property
    def dynamic_model(self) -> str:
        return self.model or ("induction" if self.inertia_s else "static")

    def flaws(self) -> Iterator[Flaw]:
        yield from super().flaws()
        cells = vars(self)
        if self.dynamic_model == "static":
            return
        if cells["kind"] == "synchronous":
            text = tr(
                "to let a synchronous motor swing, enter it in Generators with a negative p_mw; "
                "or write static here"
            )
            yield Flaw(self, "model", text)
            return
        needs = {
            "h_s": self.inertia_s or self.inertia_kg_m2 or self.gd2_kg_m2 or self.wr2_lb_ft2,
            "rpm": self.rpm,
            "peak_torque_pu": self.peak_torque_pu or cells["locked_rotor_pu"],
        }
        for column in (column for column, value in needs.items() if not value):
            text = tr(
                "the induction model needs {column}; or set model to static",
                column=local_name("columns", column),
            )
            yield Flaw(self, column, text)
        if cells["power_factor"] > 0.98:
            yield Flaw(self, "power_factor", tr("no induction motor has a power factor this high"))
