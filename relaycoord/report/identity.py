"""What the report calls itself and its maker."""

from relaycoord.messages import tr
from relaycoord.study.results import Results
from relaycoord.study.selection import devices
from relaycoord.version import __version__

PROGRAM = f"relaycoord {__version__}"


def kind(results: Results) -> str:
    protected = devices(results.project)
    return tr("Protection coordination study") if protected else tr("Power system study")


def title(results: Results) -> str:
    return results.project.study.title or kind(results)
