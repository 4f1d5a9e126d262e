"""Exciters, governors and stabilisers, one sheet for each model. Per unit is on the generator."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isclose, pi
from typing import ClassVar

from relaycoord.messages import tr
from relaycoord.messages.names import local_name, local_names
from relaycoord.model.agreement import TOLERANCE
from relaycoord.model.columns import flag, number, reference
from relaycoord.model.schema import Flaw, Row, sheet

_GRAVITY_M_S2 = 9.81


@dataclass(frozen=True, kw_only=True)
class Controller(Row):
    role: ClassVar[str]
    """exciter, governor or stabiliser: a generator has at most one of each."""
    limit_columns: ClassVar[tuple[tuple[str, str], ...]]
    lead_lag_columns: ClassVar[tuple[tuple[str, str], ...]] = ()

    generator: str = reference("The generator that it controls.", "Generators", required=True)
    in_service: bool = flag("Write no to leave it out. Blank means yes.", default=True)

    def flaws(self) -> Iterator[Flaw]:
        yield from super().flaws()
        for low, high in self.limit_columns:
            lower, upper = getattr(self, low), getattr(self, high)
            if lower is not None and upper is not None and lower >= upper:
                text = tr(
                    "{column} is {low:g}, but must lie below {above}, which is {high:g}",
                    column=local_name("columns", low),
                    low=lower,
                    above=local_name("columns", high),
                    high=upper,
                )
                yield Flaw(self, low, text)
        for lead, lag in self.lead_lag_columns:
            if getattr(self, lead) and not getattr(self, lag):
                text = tr(
                    "the lead {lead} needs a lag; give {lag} above zero",
                    lead=local_name("columns", lead),
                    lag=local_name("columns", lag),
                )
                yield Flaw(self, lag, text)

    def all_or_none(self, *columns: str) -> Iterator[Flaw]:
        blank = [column for column in columns if getattr(self, column) is None]
        if 0 < len(blank) < len(columns):
            text = tr(
                "{columns} go together; fill in all or none",
                columns=local_names("columns", columns),
            )
            yield Flaw(self, blank[0], text)


@dataclass(frozen=True, kw_only=True)
class Exciter(Controller):
    role = "exciter"
    lead_lag_columns = (("tc_s", "tb_s"),)

    ka: float = number("Regulator gain KA.", required=True, above=0)
    ta_s: float = number("Regulator time constant TA.", required=True, above=0)
    tr_s: float | None = number("Voltage transducer's lag TR. Blank means none.", minimum=0)
    tb_s: float | None = number("Lag TB before the regulator. Blank means none.", minimum=0)
    tc_s: float | None = number("Lead TC before the regulator. Blank means none.", minimum=0)
    rc_pu: float | None = number("Load compensation RC. Blank means none.", advanced=True)
    xc_pu: float | None = number("Load compensation XC. Blank means none.", advanced=True)


@sheet("ExcitersStatic", "Static exciters: a gain, a lag and ceilings.", tab=80, advanced=True)
class StaticExciterRow(Exciter):
    limit_columns = (("efd_min_pu", "efd_max_pu"),)

    efd_max_pu: float = number("Ceiling of the field voltage.", required=True)
    efd_min_pu: float = number("Floor of the field voltage.", required=True)


@sheet("ExcitersAC1A", "Brushless exciters of IEEE type AC1A.", tab=81, advanced=True)
class AC1ARow(Exciter):
    limit_columns = (("vr_min_pu", "vr_max_pu"), ("va_min_pu", "va_max_pu"))

    te_s: float = number("Exciter time constant TE.", required=True, above=0)
    ke: float = number("Exciter constant KE.", required=True)
    kf: float = number("Rate feedback gain KF.", required=True, minimum=0)
    tf_s: float = number("Rate feedback time constant TF.", required=True, above=0)
    vr_max_pu: float = number("Upper limit VRmax of the regulator's output.", required=True)
    vr_min_pu: float = number("Lower limit VRmin of the regulator's output.", required=True)
    va_max_pu: float | None = number("Upper limit VAmax of the amplifier. Blank means VRmax.")
    va_min_pu: float | None = number("Lower limit VAmin of the amplifier. Blank means VRmin.")
    kc: float | None = number("Rectifier loading KC. Blank means none.", minimum=0)
    kd: float | None = number("Demagnetising factor KD. Blank means none.", minimum=0)
    e1_pu: float | None = number("Exciter voltage E1 of the saturation curve.", above=0)
    se1: float | None = number("Saturation SE at E1.", minimum=0)
    e2_pu: float | None = number("Exciter voltage E2 of the saturation curve.", above=0)
    se2: float | None = number("Saturation SE at E2.", minimum=0)

    def flaws(self) -> Iterator[Flaw]:
        yield from super().flaws()
        yield from self.all_or_none("va_max_pu", "va_min_pu")
        yield from self.all_or_none("e1_pu", "se1", "e2_pu", "se2")
        if self.e1_pu and self.e2_pu and self.se1 is not None and self.se2 is not None:
            rises = (self.e1_pu - self.e2_pu) * (self.se1 - self.se2) > 0
            if (self.se1 or self.se2) and not rises:
                text = tr("saturation must be greater at the higher of e1_pu and e2_pu")
                yield Flaw(self, "se1", text)


@dataclass(frozen=True, kw_only=True)
class Governor(Controller):
    role = "governor"

    droop_pu: float = number("Permanent droop R.", required=True, above=0, maximum=1)
    turbine_damping_pu: float | None = number("Turbine damping. Blank means none.", minimum=0)
    turbine_mw: float | None = number(
        "The base of the turbine's per-unit values. Blank means the generator's MVA.", above=0
    )


@sheet("GovernorsTGOV1", "Steam turbines and their governors, type TGOV1.", tab=82, advanced=True)
class TGOV1Row(Governor):
    limit_columns = (("valve_min_pu", "valve_max_pu"),)
    lead_lag_columns = (("t2_s", "t3_s"),)

    t1_s: float = number("Valve time constant T1.", required=True, above=0)
    valve_max_pu: float = number("Largest valve opening.", required=True)
    valve_min_pu: float = number("Least valve opening.", required=True)
    t2_s: float | None = number("Lead T2 of the high-pressure stage. Blank means none.", minimum=0)
    t3_s: float | None = number("Reheater time constant T3. Blank means none.", minimum=0)


@sheet("GovernorsHYGOV", "Water turbines and their governors, type HYGOV.", tab=83, advanced=True)
class HYGOVRow(Governor):
    limit_columns = (("gate_min_pu", "gate_max_pu"),)

    temporary_droop_pu: float = number("Temporary droop r.", required=True, above=0)
    tr_s: float = number("Governor time constant Tr.", required=True, above=0)
    tf_s: float = number("Filter time constant Tf.", required=True, above=0)
    tg_s: float = number("Servo time constant Tg.", required=True, above=0)
    turbine_gain: float = number("Turbine gain At.", required=True, above=0)
    no_load_flow_pu: float = number("Flow qNL at no load.", required=True, minimum=0)
    gate_max_pu: float = number("Largest gate opening.", required=True, above=0)
    gate_min_pu: float = number("Least gate opening.", required=True, minimum=0)
    gate_stroke_s: float | None = number(
        "Time for the gate to move by 1 pu, which is 1/VELM. Blank means no limit.", above=0
    )
    tw_s: float | None = number("Water starting time Tw.", above=0)
    penstock_length_m: float | None = number("Penstock length, in place of tw_s.", above=0)
    penstock_diameter_m: float | None = number("Penstock bore, in place of tw_s.", above=0)
    flow_m3_per_second: float | None = number("Rated flow, in place of tw_s.", above=0)
    head_m: float | None = number("Net head, in place of tw_s.", above=0)

    @property
    def water_s(self) -> float | None:
        """Tw, however it is given."""
        return self.tw_s or self._penstock_s()

    def _penstock_s(self) -> float | None:
        """Tw = L·Q / (A·g·H)."""
        length, bore = self.penstock_length_m, self.penstock_diameter_m
        if not (length and bore and self.flow_m3_per_second and self.head_m):
            return None
        return length * self.flow_m3_per_second / (pi * bore**2 / 4 * _GRAVITY_M_S2 * self.head_m)

    def flaws(self) -> Iterator[Flaw]:
        yield from super().flaws()
        penstock = "penstock_length_m", "penstock_diameter_m", "flow_m3_per_second", "head_m"
        yield from self.all_or_none(*penstock)
        worked_s = self._penstock_s()
        if not self.water_s:
            text = tr("give tw_s, or the penstock's length and diameter, the flow and the head")
            yield Flaw(self, "tw_s", text)
        elif self.tw_s and worked_s and not isclose(self.tw_s, worked_s, rel_tol=TOLERANCE):
            text = tr(
                "tw_s is {given:g} s, but the penstock gives {worked:.4g} s; keep one",
                given=self.tw_s,
                worked=worked_s,
            )
            yield Flaw(self, "tw_s", text)


@sheet("Stabilisers", "Power system stabilisers on rotor speed.", tab=84, advanced=True)
class StabiliserRow(Controller):
    role = "stabiliser"
    limit_columns = (("vs_min_pu", "vs_max_pu"),)
    lead_lag_columns = (("t1_s", "t2_s"), ("t3_s", "t4_s"))

    ks: float = number("Gain KS.", required=True)
    washout_s: float = number("Washout time constant TW.", required=True, above=0)
    vs_max_pu: float = number("Upper limit of its signal.", required=True, above=0)
    vs_min_pu: float = number("Lower limit of its signal.", required=True, maximum=0)
    t1_s: float | None = number("First lead T1. Blank means none.", minimum=0)
    t2_s: float | None = number("First lag T2. Blank means none.", minimum=0)
    t3_s: float | None = number("Second lead T3. Blank means none.", minimum=0)
    t4_s: float | None = number("Second lag T4. Blank means none.", minimum=0)
