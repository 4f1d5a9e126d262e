"""What the user asks of the report: its plots, its logo, and findings that are accepted."""

from relaycoord.model.columns import integer, references, text
from relaycoord.model.schema import Named, Record, Row, options, sheet


@options
class Reporting(Record):
    logo: str | None = text(
        "A PNG or JPEG file for the cover, by its path from the workbook's folder.", advanced=True
    )
    plot_relays: tuple[str, ...] = references(
        "Plot only these relays and fuses, separated by commas.", "device", advanced=True
    )
    plot_areas: str | None = text(
        "Plot only these areas of the Buses sheet, separated by commas.", advanced=True
    )
    max_plots: int | None = integer(
        "The most plots of each kind, worst first, where none are named. Blank means 24, or "
        "fewer in a large study.",
        minimum=0,
        advanced=True,
    )

    @property
    def most_plots(self) -> int:
        return 24 if self.max_plots is None else self.max_plots

    @property
    def areas(self) -> tuple[str, ...]:
        return tuple(filter(None, map(str.strip, (self.plot_areas or "").split(","))))

    def names_area(self, area: str | None) -> bool:
        """Whether ``plot_areas`` names this area."""
        return area is not None and area.casefold() in map(str.casefold, self.areas)


@sheet("Chains", "Devices to show together on one time-current plot.", tab=90, advanced=True)
class Chain(Named):
    devices: tuple[str, ...] = references(
        "Its relays and fuses from the load towards the supply, separated by commas.",
        "device",
        required=True,
    )


@sheet("Accepted", "Findings that you accept, each with your reason.", tab=91, advanced=True)
class Acceptance(Row):
    code: str = text("The finding's code as the report gives it, such as margin.", required=True)
    subject: str = text("The finding's subject: a relay, an element or a bus.", required=True)
    reason: str = text("Why it is acceptable. The report prints this.", required=True)
    scenario: str | None = text("Accept it in this scenario only. Blank means in all.")
    containing: str | None = text(
        "Accept it only if its message contains this text, such as the other relay's name."
    )
    accepted_by: str | None = text("Who accepts it.")
