"""Small MATPOWER and PSS/E cases whose fault currents have a closed form."""

from math import sqrt

import openpyxl
import pytest

import relaycoord
from relaycoord.model.sheets.branches import Coupling, Switch
from relaycoord.model.sheets.controls import HYGOVRow, StaticExciterRow
from relaycoord.model.sheets.imported import ImportNote
from tests.support.commands import invoke

BASE_KA = 100 / (sqrt(3) * 138)

MATPOWER = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 13.8 1 1.1 0.9;
2 1 0 0 0 5 1 1 0 138 1 1.1 0.9;
3 1 40 10 0 0 1 1 0 138 1 1.1 0.9;
];
mpc.gen = [
1 40 0 50 -50 1.02 200 1 180 0;
];
mpc.branch = [
2 1 0 0.05 0 200 0 0 1.05 0 1 -360 360;
2 3 0 0.2 0.02 100 0 0 0 0 1 -360 360;
2 3 0 0.2 0.02 100 0 0 0 0 0 -360 360;
];
"""


def raw(revision):
    """A 200 MVA machine, a 10 % step-up, two lines, and a three-winding transformer."""
    ratings = "'', 100" + ", 0" * 11 if revision >= 34 else "100, 0, 0"
    sections = [
        "1,'GEN, A', 13.8, 3\n2 'HV' 138.0 1\n3,'FAR/B', 138.0\n4,'MV', 69\n5,'LV', 11\n6,'',138",
        "3,'1 ',1,1,1, 40, 10",
        "",
        f"1,'1 ', 40, 0, 50, -50, 1.02, 0,{' 0,' * (revision >= 35)} 200, 0, 0.25, 0, 0, 1, 1",
        f"2, 3,'1 ', 0, 0.2, 0, {ratings}\n3, -2,'2 ', 0, 0.2, 0, {ratings}",
        *([f"3, 6,'1', 0.0001{', 0' * 12}, 1"] if revision >= 34 else []),
        "1, 2, 0,'1 ', 2, 2, 1, 0, 0, 2,'GSU', 1\n0, 0.1, 200\n13.8, 0, -30, 200\n138, 0\n"
        "5, 3, 4,'1 ', 1, 2\n0, 0.2, 50, 0, 0.1, 50, 0, 0.08, 20\n1\n1\n1",
    ]
    options = "GENERAL, THRSHZ=0.0001\n0 / END OF SYSTEM-WIDE DATA\n" if revision >= 35 else ""
    body = "".join(f"{section}\n0 / END\n" for section in sections)
    return f"@!IC,SBASE\n0, 100.0, {revision}, 0, 1, 50.0 / x\n\n0 a title\n{options}{body}Q\n"


SEQ = """0, 33
1,'1', 0, 0.2, 0.3, 1.1, 0, 0.2, 0, 0.1, 2, 500, 0
0 / generators
0 / loads
2, 3,'1', 0, 0.6
2, 3,'2', 0, 0.6
0 / branches
2, 3,'1', 2, 3,'2', 0, 0.3
0 / mutuals
1, 2, 0,'1', 2, 3, 13, 0, 0, 0, 0.08, 0, 1.9044
0 / transformers
Q
"""

DYR = """1 'GENSAL' 1 6.0 0.05 0.1 4.0 0.0 1.1 0.7
   0.3 0.2 0.12 0.1 0.4 /
1 'SEXS' 1 0.1 10 100 0.05 0 5 / a remark
1 'HYGOV' 1 0.04 0.6 5 0.05 0.3 0.2 1 0 1.1 1.15 0.01 0.08 /
1 'PSS2A' 1 1 2 3 /
"""


def imported(folder, **files):
    for suffix, text in files.items():
        (folder / f"case.{suffix}").write_text(text)
    result = invoke("import", folder / f"case.{next(iter(files))}", folder / "case.xlsx")
    assert (result.exit_code, result.stderr) == (0, "")
    return relaycoord.load(folder / "case.xlsx")


def currents_ka(project):
    faults = relaycoord.run(project, only=["faults"]).faults
    return faults.set_index(["location", "fault"]).current_ka


def test_matpower_tap_status_and_coloured_assumptions(tmp_path):
    found = currents_ka(imported(tmp_path, m=MATPOWER))
    assert found["3", "3ph"] == pytest.approx(BASE_KA / ((0.1 + 0.05) * 1.05**2 + 0.2))
    sheet = openpyxl.load_workbook(tmp_path / "case.xlsx")["Generators"]
    cells = {head.value.strip(" *"): cell for head, cell in zip(*sheet["1:2"], strict=True)}
    assert cells["xd_subtransient_pu"].fill.fgColor != cells["mva"].fill.fgColor


@pytest.mark.parametrize("revision", [33, 34, 35])
def test_psse_network(revision, tmp_path):
    project = imported(tmp_path, raw=raw(revision))
    found, upstream_pu = currents_ka(project), 0.125 + 0.05 + 0.1
    assert found["3 FAR/B", "3ph"] == pytest.approx(BASE_KA / upstream_pu)
    assert found["4 MV", "3ph"] == pytest.approx(2 * BASE_KA / (upstream_pu + 0.2))
    assert found["5 LV", "3ph"] == pytest.approx(138 / 11 * BASE_KA / (upstream_pu + 0.4))
    assert project.study.frequency_hz == 50
    assert len(project.rows(Switch)) == (revision >= 34)
    assert project.equipment["T 1-2-1"].vector_group == "Dyn1"


def test_psse_sequence_and_dynamic_data(tmp_path):
    project = imported(tmp_path, raw=raw(33).split("\n5, 3, 4")[0], seq=SEQ, dyr=DYR)
    z1_pu, z0_pu = 0.1 + 0.05 + 0.1, 0.04 + 3 * 0.01 + (0.6 + 0.3) / 2
    assert currents_ka(project)["3 FAR/B", "lg"] == pytest.approx(3 * BASE_KA / (2 * z1_pu + z0_pu))
    assert project.equipment["T 1-2-1"].vector_group == "YNd1"
    assert project.rows(Coupling)[0].x0m_ohm < 0  # the second circuit is entered backwards
    machine = project.equipment["G 1-1"]
    assert (machine.dynamic_model, machine.h_s, machine.rn_ohm) == ("salient_pole", 4, 500)
    assert project.rows(StaticExciterRow)[0].tc_s == pytest.approx(1)
    assert project.rows(HYGOVRow)[0].gate_stroke_s == pytest.approx(5)
    assert any("PSS2A" in note.what for note in project.rows(ImportNote) if note.kind == "dropped")


def test_a_classical_machine_stands_behind_the_impedance_of_the_raw_file(tmp_path):
    dyr = "1 'GENCLS' 1 4.0 0.0 /"
    project = imported(tmp_path, raw=raw(33).split("\n5, 3, 4")[0], seq=SEQ, dyr=dyr)
    machine = project.equipment["G 1-1"]
    assert (machine.xd_subtransient_pu, machine.xd_transient_pu) == (0.2, 0.25)


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("a.raw", raw(33).replace("40, 10", "4O, 10"), "line 12: field 6 is '4O'"),
        ("a.raw", raw(33).replace("3,'1 ',1,1,1", "9,'1 ',1,1,1"), "no bus 9"),
        ("a.raw", raw(30), "revision 32 to 35"),
        ("a.m", "x = 1;", "not a MATPOWER case"),
        ("a.m", MATPOWER + "mpc.bus(:, PD) = mpc.bus(:, PD) / 1e3;", "changes its tables in code"),
        ("a.json", "[1, 2]", "not a network saved by pandapower"),
        ("a.dgs", "", "give a pandapower .json"),
    ],
    ids=lambda value: value[:12],
)
def test_bad_sources_are_refused_plainly(name, text, said, tmp_path):
    (tmp_path / name).write_text(text)
    result = invoke("import", tmp_path / name, tmp_path / "out.xlsx")
    assert result.exit_code == 2
    assert said in result.stderr
    assert not (tmp_path / "out.xlsx").exists()
