"""What an engineer needs on the page to work a verdict out again."""

import re
from dataclasses import replace
from functools import cache

import pytest

from relaycoord import load
from relaycoord.coordination.checks.travel import Travels
from relaycoord.model.project import Project
from relaycoord.model.sheets.functions import Function
from relaycoord.model.sheets.materials import Arrester
from relaycoord.outcome import NOT_STUDIED, Finding
from relaycoord.report import write_report
from relaycoord.resources import shipped
from relaycoord.study.driver import run
from relaycoord.study.verdict import verdict
from tests.support.networks import line
from tests.support.reports import made_results, page_texts
from tests.support.schemes import (
    PHASE_V,
    buses,
    chain,
    grid,
    inverse,
    relay,
    standard_inverse_s,
    study,
)


def text_of(results, tmp_path):
    write_report(results, tmp_path / "r.pdf")
    return " ".join(page_texts(tmp_path / "r.pdf"))


@cache
def ring():
    """Fed at A, with three lines of 10 Ω."""
    rows = [*buses("ABC"), grid("A"), *(line(a + b, a, b) for a, b in ("AB", "BC", "CA"))]
    rows += relay("AB", "A", "AB", inverse(200, 0.4, function="67"))
    rows += relay("BC", "B", "BC", inverse(200, 0.2, function="67"))
    rows += relay("CB", "C", "BC", inverse(200, 0.05, function="67"))
    return run(Project(tuple(rows)), only=["coordination"])


def test_a_time_that_an_opening_changes_is_added_up_from_the_curve():
    (travel,) = (each for each in ring().detail(Travels).rows if each.device == "AB")
    position = float(travel.where.split()[2]) / 100
    near_ohm, far_ohm = 10 + 10 * position, 20 - 10 * position
    total_a = PHASE_V / (5 + near_ohm * far_ohm / 30)
    before, after = travel.legs
    assert travel.where.startswith("3ph")
    assert before.current_a == pytest.approx(total_a * far_ohm / 30, rel=1e-3)
    assert after.current_a == pytest.approx(PHASE_V / (5 + near_ohm), rel=1e-3)
    opens_s = standard_inverse_s(total_a * near_ohm / 30, 200, 0.05) + 0.1
    assert before.lasts_s == pytest.approx(opens_s, rel=1e-3)
    shares = [leg.lasts_s / standard_inverse_s(leg.current_a, 200, 0.4) for leg in travel.legs]
    assert sum(shares) == pytest.approx(1)
    assert before.lasts_s + after.lasts_s == pytest.approx(ring()["grading"]["backup_s"].min())


def test_a_radial_network_has_no_such_times():
    rows = [*chain(), *relay("R1", "A", "AB", inverse(200, 0.3))]
    rows += relay("R2", "B", "BC", inverse(100, 0.1))
    assert Travels((), 0) in study(rows).details


def test_the_report_has_the_formula_the_sum_and_the_polarising(tmp_path):
    text = text_of(ring(), tmp_path)
    (travel,) = (each for each in ring().detail(Travels).rows if each.device == "AB")
    assert "IEC-SI dial × (0.14 / (M^0.02 − 1))" in text
    assert all(f"{leg.lasts_s:.3f} s at {leg.current_a:.0f} A" in text for leg in travel.legs)
    assert "60 negative typed" in text
    assert "What was checked" in text and "The least margin of AB over BC" in text


def test_the_worst_stuck_breaker_comes_with_its_own_fault(tmp_path):
    """Behind Dyn, the HV relay is slowest for lg; the LV one, with its 51N, for ll."""
    results = run(load(shipped("projects") / "substation"), only=["coordination"])
    bus = results["clearing"].query("location == 'MV' and scenario == 'min'").iloc[0]
    assert (bus["fault"], bus["stuck_fault"]) == ("ll", "lg")
    assert f"52-MV lg, min {bus['stuck_s']:.3f}" in text_of(results, tmp_path)


def test_checks_that_were_left_out_are_counted():
    note = Finding("note", NOT_STUDIED, "R", "Not checked: CT saturation.")
    counts = verdict(made_results(findings=[note])).counts
    assert "Left out: 1" in counts and "Not checked" not in counts
    assert "Not checked: 0" in verdict(made_results()).counts


def test_a_finding_leads_to_the_page_of_its_own_numbers(tmp_path):
    """A 27 that picks up in service has the code of the 59 beside it."""

    def spoilt(row):
        if isinstance(row, Function) and row.function in ("27", "49") and row.relay != "RU":
            return replace(row, pickup_pct=95.0)
        return replace(row, rating_kv=3.0) if isinstance(row, Arrester) else row

    project = Project(tuple(map(spoilt, load(shipped("projects") / "plant").records)))
    write_report(run(project, only=["equipment"]), tmp_path / "r.pdf")
    pages = page_texts(tmp_path / "r.pdf")
    for finding, numbers in (
        ("27 picks up at 95.0 %", "27 Undervoltage, relay RG"),
        ("49 picks up at 95 %", "49 Thermal overload, relay RG Parameter"),
        ("The arrester is rated 3 kV", " 3 ✖ FAIL"),
    ):
        number = re.search(rf"{finding}.*?\. (\d+) (?:✖|▲|What)", pages[1]).group(1)
        assert numbers in pages[int(number) - 1]
