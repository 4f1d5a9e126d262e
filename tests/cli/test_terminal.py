"""What the terminal shows of a small study."""

import io
import sys

import pytest

import relaycoord
from relaycoord.cli.progress import ProgressLine
from tests.support.commands import invoke
from tests.support.workbooks import clean


@pytest.fixture
def book():
    """A feeder with a recloser, whose incomer R2 is too fast."""
    made = clean().put("Overcurrent!E3", 0.05)
    del made["Scenarios"], made["Changes"]
    made["Buses"].append(["End", 13.8])
    made["Lines"].append(["L3", "Cañar", "End", 2, 0.2, 0.4, 0.5, 1.5])
    made["Reclosers"] = [
        ["name", "bus", "element", "pickup_a", "slow_curve", "fast_curve"],
        ["RC", "Cañar", "L3", 200, "REC-117", "REC-101"],
    ]
    return made


def test_a_finding_is_shown_with_its_severity_and_diff_follows_its_acceptance(book, tmp_path):
    old, new = tmp_path / "old", tmp_path / "new.xlsx"
    shown = invoke("run", book.xlsx(tmp_path / "a.xlsx"), "--out", old, "--no-pdf", "--jobs", 1)
    assert "  FAIL R2 (margin): The margin of R2 over R1" in shown.stdout
    book["Accepted"] = [
        ["code", "subject", "reason"],
        ["margin", "R2", "One feeder."],
        ["Unconfirmed curve", "RC", "Compared."],
        ["grading", "R2", "No such code."],
    ]
    lines = invoke("diff", old, book.xlsx(new)).stdout.splitlines()[3:]
    assert lines[0] == "  ~ FAIL R2 (margin, base) is accepted: One feeder."
    assert lines[1].startswith("  + warning R2 (acceptance) is new")
    assert lines[2] == "  ~ warning RC (unconfirmed_curve) is accepted: Compared."


def test_one_fault_shows_loops_only_where_there_is_a_vt(book, tmp_path):
    book.with_cells({"Relays!E1": "vt_ratio", "Relays!E2": "13800/115"})
    shown = invoke("fault", book.xlsx(tmp_path / "a.xlsx"), "--at", "End", "--type", "monofásica")
    assert shown.stdout.startswith("Fault: lg on bus End")
    loops = shown.stdout.partition("Loop impedances")[2].partition("\n\n")[0]
    assert [line.split()[0] for line in loops.splitlines()[2:]] == ["R1"]
    assert "those of a slow shot" in shown.stdout


def test_a_default_is_stated_once_and_only_where_it_counts(book, tmp_path):
    results = relaycoord.run(relaycoord.load(book.xlsx(tmp_path / "a.xlsx")))
    stated = results.tables["assumptions"].to_csv()
    assert "The recloser interrupts in 0.05 s." in stated
    assert "safety_margin_s = 0.2" in stated
    assert not any(idle in stated for idle in ("time_s = 0.05", "zone1_pct", "simulation_s"))


@pytest.mark.parametrize(
    ("terminal", "written"),
    [(False, "Long...\nB...\n"), (True, "\rLong...\rB...   \rLong...\r       \r")],
)
def test_progress_does_not_pile_up(terminal, written, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.isatty = lambda: terminal
    with ProgressLine() as progress:
        for task in ("Long", "B", "Long"):
            progress.step(task)
    assert stream.getvalue() == written


def test_a_warning_about_a_cell_reaches_the_findings_with_its_rows_name(book, tmp_path):
    project = relaycoord.load(book.put("Lines!H4", 0.1).xlsx(tmp_path / "a.xlsx"))
    (message,) = relaycoord.run(project, only=["faults"]).findings.query("code == 'input'").message
    assert message.startswith("L3, Lines!H4: X0")
