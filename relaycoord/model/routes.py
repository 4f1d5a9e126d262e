"""Lines that run between relays in several rows of Lines: in sections, or with taps."""

from typing import NamedTuple

from relaycoord.model.project import Project
from relaycoord.model.sheets.branches import Line
from relaycoord.model.sheets.breakers import Breaker
from relaycoord.model.sheets.buses import AtPlace, Place
from relaycoord.model.sheets.generators import Generator
from relaycoord.model.sheets.relays import Relay
from relaycoord.model.sheets.sources import Source
from relaycoord.model.sheets.stages import Distance


class Path(NamedTuple):
    """From a relay to one that faces it."""

    sections: tuple[Place, ...]
    """Each at its end that is nearer to the first relay."""
    far: Place

    @property
    def name(self) -> str:
        return " + ".join(section.element for section in self.sections)


class Route(NamedTuple):
    paths: tuple[Path, ...]
    lines: frozenset[str]
    """The sections, and the spurs that have no device."""
    joints: frozenset[str]
    """The buses inside it."""


def routes(project: Project) -> dict[Place, Route]:
    """By the place of a distance relay whose line has more than one row.

    A line that is out of service still counts, so that all scenarios agree.
    """
    zoned = {row.relay for row in project.rows(Distance)}
    if not zoned:
        return {}
    devices = [d for d in project.rows(AtPlace) if d.in_service and not isinstance(d, Breaker)]
    guarded = {device.place for device in devices}
    relays = [device for device in devices if isinstance(device, Relay)]
    supplied = {row.bus for row in (*project.rows(Source), *project.rows(Generator))}
    other_end = dict[Place, Place]()
    unguarded = dict[str, list[Place]]()
    for line in project.rows(Line):
        for end, other in zip(line.places, line.places[::-1], strict=True):
            other_end[end] = other
            if end not in guarded:
                unguarded.setdefault(end.bus, []).append(end)

    def follow(start: Place) -> Route | None:
        walks: list[tuple[Place, ...]] = [(start,)]
        paths, joints = list[Path](), set[str]()
        for walk in walks:
            far = other_end[walk[-1]]
            if far in guarded:
                paths.append(Path(walk, far))
            elif far.bus in supplied or far.bus in joints or far.bus == start.bus:
                return None
            else:
                joints.add(far.bus)
                walks += [(*walk, onward) for onward in unguarded[far.bus] if onward != far]
        lines = frozenset(walk[-1].element for walk in walks)
        facing = tuple(path for path in paths if path.far in terminals)
        return Route(facing, lines, frozenset(joints)) if facing and joints else None

    terminals = {relay.place for relay in relays}
    starts = (relay.place for relay in relays if relay.name in zoned and relay.place in other_end)
    return {start: route for start in starts if (route := follow(start))}


def starts_by_bus(project: Project) -> dict[str, list[Place]]:
    """By each joint and far bus: the places that its routes start from."""
    found: dict[str, list[Place]] = {}
    for start, route in project.derived(routes).items():
        for bus in (*route.joints, *(path.far.bus for path in route.paths)):
            found.setdefault(bus, []).append(start)
    return found
