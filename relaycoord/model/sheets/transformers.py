"""Two- and three-winding transformers."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import hypot, sqrt
from typing import ClassVar

from relaycoord.messages import tr
from relaycoord.messages.names import local_name
from relaycoord.model.agreement import agrees, given
from relaycoord.model.columns import flag, number, reference, text
from relaycoord.model.schema import Flaw, sheet
from relaycoord.model.sheets.buses import Equipment
from relaycoord.model.vector_groups import Winding, lone_star, windings

PAIRS = ("hm", "hl", "ml")


@dataclass(frozen=True, kw_only=True)
class PowerTransformer(Equipment):
    """What both kinds have."""

    sides: ClassVar[tuple[str, ...]]
    """How the columns of each winding begin."""

    hv_bus: str = reference("The bus of the high-voltage winding.", "bus", required=True)
    hv_rn_ohm: float | None = number("HV neutral resistance.", minimum=0, advanced=True)
    hv_xn_ohm: float | None = number("HV neutral reactance.", minimum=0, advanced=True)
    lv_rn_ohm: float | None = number("LV neutral resistance.", minimum=0)
    lv_xn_ohm: float | None = number("LV neutral reactance.", minimum=0, advanced=True)
    tap_pct: float | None = number(
        "Tap in use: it raises the HV winding's voltage.", above=-50, maximum=50, advanced=True
    )
    tap_range_pct: float | None = number(
        "Largest tap, either way from the rated ratio.", minimum=0, maximum=50, advanced=True
    )
    inrush_pu: float | None = number(
        "Inrush current at 0.1 s, as a multiple of rated current.", above=0, advanced=True
    )
    frequent_faults: bool | None = flag(
        "Whether through faults are frequent, as on overhead feeders.", advanced=True
    )
    no_load_kw: float | None = number("No-load loss, for the load flow.", minimum=0, advanced=True)
    no_load_pct: float | None = number(
        "No-load current, for the load flow.", minimum=0, maximum=20, advanced=True
    )

    def neutral_ohm(self, side: str) -> complex:
        rn_ohm, xn_ohm = getattr(self, f"{side}_rn_ohm"), getattr(self, f"{side}_xn_ohm")
        return complex(rn_ohm or 0.0, xn_ohm or 0.0)

    def _winding_flaws(self, group: str, example: str) -> Iterator[Flaw]:
        for high, low in pairwise(f"{side}_kv" for side in self.sides):
            if getattr(self, low) > 1.1 * getattr(self, high):
                message = tr(
                    "{low} is above {high}; enter the windings from the highest voltage down",
                    low=local_name("columns", low),
                    high=local_name("columns", high),
                )
                yield Flaw(self, low, message, warning=True)
        found = windings(group)
        if found is None or len(found) != len(self.sides):
            message = tr(
                "{value!r} is no vector group of {count} windings; write one such as {example}. "
                "The clock number is odd between a star and a delta or zigzag, else even",
                value=group,
                count=len(self.sides),
                example=example,
            )
            yield Flaw(self, "vector_group", message)
        else:
            yield from self._neutral_flaws(group, found)

    def _neutral_flaws(self, group: str, found: tuple[Winding, ...]) -> Iterator[Flaw]:
        for side, winding in zip(self.sides, found, strict=True):
            neutral_ohm, high_ohm = self.neutral_ohm(side), self.neutral_ohm("hv")
            column = f"{side}_rn_ohm" if neutral_ohm.real else f"{side}_xn_ohm"
            if neutral_ohm and not winding.grounded:
                message = tr(
                    "this winding of {group} has no grounded neutral; "
                    "leave the cell blank, or mark a grounded star with N or n",
                    group=group,
                )
                yield Flaw(self, column, message)
            elif winding.connection == "a" and high_ohm and neutral_ohm not in (0, high_ohm):
                message = tr("an autotransformer has one neutral; give it in the hv columns only")
                yield Flaw(self, column, message)

    def _unused_zero_sequence(self, group: str, *z0_columns: str) -> Iterator[Flaw]:
        found = windings(group) or ()
        if len(found) != len(self.sides) or (star := lone_star(found, len(self.buses))) is None:
            return
        columns = f"{self.sides[star]}_rn_ohm", f"{self.sides[star]}_xn_ohm"
        zigzag = any(winding.connection == "z" and winding.grounded for winding in found)
        for column in given(self, *(() if zigzag else z0_columns), *columns)[:1]:
            message = tr(
                "the grounded star of {group} has no delta or other grounded star to balance it, "
                "so this is not used; enter a three-limb core's Z0 on GroundingTransformers",
                group=group,
            )
            yield Flaw(self, column, message, warning=True)

    def _impedance_flaws(self, z_column: str, r_column: str, z_pct: float) -> Iterator[Flaw]:
        if (r_pct := getattr(self, r_column)) is not None and r_pct >= z_pct:
            message = tr(
                "the resistance of {r:g} % must be less than the impedance of {z:g} %",
                r=r_pct,
                z=z_pct,
            )
            yield Flaw(self, r_column, message)
        if given(self, z_column) and z_pct < 0.5:
            message = tr(
                "{value:g} % is very low; if it is in per unit, write {fixed:g}",
                value=z_pct,
                fixed=100 * z_pct,
            )
            yield Flaw(self, z_column, message, warning=True)


@sheet("Transformers", "Two-winding transformers.", tab=30, space="equipment")
class Transformer(PowerTransformer):
    sides = ("hv", "lv")

    lv_bus: str = reference("The bus of the low-voltage winding.", "bus", required=True)
    mva: float = number("Rated power.", required=True, above=0)
    hv_kv: float = number("Rated HV voltage, line to line.", required=True, above=0)
    lv_kv: float = number("Rated LV voltage, line to line.", required=True, above=0)
    z_pct: float = number("Short-circuit impedance, on mva.", required=True, above=0)
    vector_group: str = text("Windings and clock number, such as Dyn11 or YNd1.", required=True)
    r_pct: float | None = number("Resistance, on mva.", minimum=0)
    x_r: float | None = number("X/R ratio, in place of r_pct.", above=0, infinite=True)
    z0_pct: float | None = number("Zero-sequence impedance. Blank means z_pct.", above=0)
    r0_pct: float | None = number(
        "Zero-sequence resistance. Blank means the same X/R.", minimum=0, advanced=True
    )
    on_load_taps: bool | None = flag(
        "iec60909: write yes if this unit transformer changes taps on load.", advanced=True
    )

    @property
    def buses(self) -> tuple[str, ...]:
        return (self.hv_bus, self.lv_bus)

    def flaws(self) -> Iterator[Flaw]:
        yield from super().flaws()
        yield from self._winding_flaws(self.vector_group, "Dyn11, YNd1, YNyn0")
        yield from self._unused_zero_sequence(self.vector_group, "z0_pct")
        yield from self._impedance_flaws("z_pct", "r_pct", self.z_pct)
        yield from self._impedance_flaws("z0_pct", "r0_pct", self.z0_pct or self.z_pct)
        if self.x_r:
            yield from agrees(self, "r_pct", "x_r", self.z_pct / hypot(1, self.x_r))


@sheet(
    "Transformers3W",
    "Three-winding transformers, and autotransformers with a tertiary.",
    tab=31,
    space="equipment",
    advanced=True,
)
class Transformer3W(PowerTransformer):
    sides = ("hv", "mv", "lv")

    mv_bus: str = reference("The bus of the middle winding.", "bus", required=True)
    lv_bus: str | None = reference("The bus of the tertiary. Blank if it is buried.", "bus")
    hv_kv: float = number("Rated HV voltage, line to line.", required=True, above=0)
    mv_kv: float = number("Rated MV voltage, line to line.", required=True, above=0)
    lv_kv: float = number("Rated LV voltage, line to line.", required=True, above=0)
    hv_mva: float = number("Rated power of the HV winding.", required=True, above=0)
    mv_mva: float | None = number("Rated power of the MV winding.", above=0)
    lv_mva: float | None = number("Rated power of the LV winding.", above=0)
    z_hm_pct: float = number("HV to MV impedance, on z_hm_mva.", required=True, above=0)
    z_hl_pct: float = number("HV to LV impedance, on z_hl_mva.", required=True, above=0)
    z_ml_pct: float = number("MV to LV impedance, on z_ml_mva.", required=True, above=0)
    vector_group: str = text(
        "Windings and clock numbers, such as YNyn0d1; YNa0d1 is an autotransformer.", required=True
    )
    z_hm_mva: float | None = number("Base of the HV to MV values. Blank means hv_mva.", above=0)
    z_hl_mva: float | None = number("Base of the HV to LV values. Blank means hv_mva.", above=0)
    z_ml_mva: float | None = number("Base of the MV to LV values. Blank means hv_mva.", above=0)
    r_hm_pct: float | None = number("HV to MV resistance.", minimum=0)
    r_hl_pct: float | None = number("HV to LV resistance.", minimum=0)
    r_ml_pct: float | None = number("MV to LV resistance.", minimum=0)
    z0_hm_pct: float | None = number("HV to MV zero-sequence impedance.", above=0, advanced=True)
    z0_hl_pct: float | None = number("HV to LV zero-sequence impedance.", above=0, advanced=True)
    z0_ml_pct: float | None = number("MV to LV zero-sequence impedance.", above=0, advanced=True)
    r0_hm_pct: float | None = number("HV to MV zero-sequence resistance.", minimum=0, advanced=True)
    r0_hl_pct: float | None = number("HV to LV zero-sequence resistance.", minimum=0, advanced=True)
    r0_ml_pct: float | None = number("MV to LV zero-sequence resistance.", minimum=0, advanced=True)
    mv_rn_ohm: float | None = number("MV neutral resistance.", minimum=0, advanced=True)
    mv_xn_ohm: float | None = number("MV neutral reactance.", minimum=0, advanced=True)

    @property
    def buses(self) -> tuple[str, ...]:
        return (self.hv_bus, self.mv_bus) + ((self.lv_bus,) if self.lv_bus else ())

    def pair_mva(self, pair: str) -> float:
        """The base of a pair's impedances."""
        return float(getattr(self, f"z_{pair}_mva") or self.hv_mva)

    def flaws(self) -> Iterator[Flaw]:
        yield from super().flaws()
        yield from self._winding_flaws(self.vector_group, "YNyn0d1, YNa0d1")
        yield from self._unused_zero_sequence(self.vector_group, *(f"z0_{p}_pct" for p in PAIRS))
        unequal = {self.mv_mva, self.lv_mva} - {None, self.hv_mva}
        sizes = []
        for pair in PAIRS:
            z_pct = getattr(self, f"z_{pair}_pct")
            z0_pct = getattr(self, f"z0_{pair}_pct") or z_pct
            sizes.append(sqrt(z_pct / self.pair_mva(pair)))
            yield from self._impedance_flaws(f"z_{pair}_pct", f"r_{pair}_pct", z_pct)
            yield from self._impedance_flaws(f"z0_{pair}_pct", f"r0_{pair}_pct", z0_pct)
            if unequal and not given(self, f"z_{pair}_mva"):
                message = tr(
                    "the windings' ratings differ and this base is blank, so {column} is taken on "
                    "hv_mva, {mva:g} MVA; check the nameplate",
                    column=local_name("columns", f"z_{pair}_pct"),
                    mva=self.hv_mva,
                )
                yield Flaw(self, f"z_{pair}_mva", message, warning=True)
        # Leakage stores energy, so the roots of the pair impedances form a triangle.
        if 2 * max(sizes) > 0.9999 * sum(sizes):
            message = tr(
                "no transformer has these three impedances together; check the MVA base of each"
            )
            yield Flaw(self, f"z_{PAIRS[sizes.index(max(sizes))]}_pct", message)
