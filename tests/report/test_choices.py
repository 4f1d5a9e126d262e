"""What the workbook asks of the report."""

import pytest

from relaycoord.model.project import Project
from relaycoord.model.rules.reporting import flaws
from relaycoord.model.sheets.reporting import Acceptance, Chain, Reporting
from relaycoord.outcome import Finding
from relaycoord.study.acceptance import with_acceptances
from relaycoord.study.selection import plotted
from tests.support.shapes import network

NETWORK = network([(0, 1), (1, 2), (2, 3)], area=lambda n: "East" if n == 2 else "West")
RELAYS = ["R0a", "R0b", "R1a", "R1b", "R2a", "R2b"]
FINDINGS = [
    Finding("warning", "margin", "R0a", "Behind R1a.", "max"),
    Finding("fail", "margin", "R2b", "Behind R1.", "max", shortfall=0.1),
    Finding("fail", "margin", "R2b", "Behind R10.", "min", shortfall=0.2),
    Finding("fail", "sensitivity", "R1a", "Blind.", "min", shortfall=0.9),
]


def project(*rows):
    return Project((*NETWORK.records, *rows))


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (Reporting(), RELAYS),
        (Reporting(max_plots=2), ["R1a", "R2b"]),
        (Reporting(max_plots=0, plot_relays=("R0b",)), ["R0b"]),
        (Reporting(plot_areas="east"), ["R1b", "R2a"]),
        (Chain(name="C", devices=("R1a", "R0a")), ["R0a", "R1a"]),
    ],
)
def test_the_plots_are_those_named_or_the_worst(row, expected):
    assert plotted(project(row), FINDINGS, RELAYS, lambda name: [name], few=1) == expected


def test_an_unknown_area_is_refused():
    (flaw,) = flaws(project(Reporting(plot_areas="East, North")))
    assert "'North'" in flaw.message and "West, East" in flaw.message


@pytest.mark.parametrize(
    ("narrowing", "accepted"),
    [({}, [1, 2]), ({"scenario": "MIN"}, [2]), ({"containing": "r1"}, [1])],
)
def test_an_acceptance_covers_what_it_names_and_no_more(narrowing, accepted):
    row = Acceptance(code="Margin", subject="r2b", reason="Agreed.", accepted_by="NN", **narrowing)
    judged = with_acceptances(FINDINGS, project(row))
    assert [f.accepted for f in judged] == [
        "Agreed. (NN)" if i in accepted else None for i in range(4)
    ]


def test_an_acceptance_that_matches_nothing_is_reported():
    row = Acceptance(code="duty", subject="R2b", reason="Agreed.")
    *kept, extra = with_acceptances(FINDINGS, project(row))
    assert kept == FINDINGS
    assert (extra.severity, extra.code, extra.subject) == ("warning", "acceptance", "R2b")
