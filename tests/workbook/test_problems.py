"""Every problem is listed at once, and one mistake gives one message."""

import shutil

import pytest

from relaycoord import InputError, load
from relaycoord.model.sheets.relays import Relay
from relaycoord.model.sheets.study import Change
from relaycoord.resources import shipped
from tests.support.workbooks import Book, clean, errors

GENERATOR = [["name", "bus", "mva", "kv", "grounding"], ["G1", 101, 10, 13.8, "ungrounded"]]


def test_a_misspelt_bus_is_named_with_the_likely_one(path):
    with pytest.raises(InputError) as raised:
        load(clean().put("Transformers!B2", "P183").xlsx(path))
    assert str(raised.value) == "Transformers!B2: no bus 'P183'; did you mean 'P138'?"


@pytest.mark.parametrize(
    "misspelt", ["Transformers!C2", "Buses!B3", "Lines!B2", "Lines!B3", "Generators!B2"]
)
def test_missing_data_come_out_together_beside_a_misspelt_bus(misspelt, path):
    book = clean() | {"Generators": [list(row) for row in GENERATOR]}
    cells = {"Lines!G2": None, "Lines!H2": None, misspelt: "1O1"}
    found = errors(Book(book).with_cells(cells).xlsx(path))
    assert set(found) == {misspelt, "Lines!H2", "Generators!A2 (xd_subtransient_pu)"}


def test_a_row_with_a_bad_cell_still_shows_its_other_flaws(path):
    cells = {"Transformers!D2": "big", "Transformers!I2": "Dyn2"}
    assert list(errors(clean().with_cells(cells).xlsx(path))) == list(cells)


ONE_MISTAKE = {
    "bad voltage of a busy bus": {"Buses!B3": "high"},
    "blank required cell": {"Transformers!G2": None},
    "bad reactance": {"Lines!F2": "?"},
    "device away from its element": {"Relays!B2": "P138"},
    "both ends on one bus": {"Lines!C3": 101},
    "unknown relay": {"Overcurrent!A2": "R11"},
    "unknown curve": {"Overcurrent!C2": "IEC-SII"},
    "unknown scenario": {"Changes!A2": "boht"},
    "unknown column to change": {"Changes!C2": "inservise"},
    "name to change": {"Changes!C2": "name"},
    "change of the wrong type": {"Changes!D2": 7},
    "change out of range": {"Changes!D2": -1, "Changes!C2": "length_km"},
    "change that makes a flaw": {
        "Changes!D2": "Dyn2", "Changes!B2": "T1", "Changes!C2": "vector_group",
    },
    "change that breaks a rule": {"Changes!D2": 101, "Changes!C2": "to_bus"},
    "name used twice": {"Buses!A5": "p138", "Buses!B5": 69},
    "name used on another sheet": {
        "Loads!A2": "T1", "Loads!B2": 101, "Loads!C2": 1, "Loads!D2": 0.2,
        "Loads!A1": "name", "Loads!B1": "bus", "Loads!C1": "p_mw", "Loads!D1": "q_mvar",
    },
    "setting given twice": {"Study!A4": "frequency_hz", "Study!B4": 60},
    "bad setting": {"Study!B4": "tabloid", "Study!A4": "paper"},
}  # fmt: skip


@pytest.mark.parametrize("cells", ONE_MISTAKE.values(), ids=ONE_MISTAKE)
def test_one_mistake_gives_one_message(cells, path):
    assert list(errors(clean().with_cells(cells).xlsx(path))) == [next(iter(cells))]


def test_a_bad_zone_raises_no_alarm_about_the_pilot_scheme_that_needs_it(tmp_path):
    folder = shutil.copytree(shipped("projects") / "pisayambo", tmp_path / "copy")
    zones = folder / "Distance.csv"
    zones.write_bytes(zones.read_bytes().replace(b",mho,", b",moh,"))
    assert {where.split("!")[0] for where in errors(folder)} == {"Distance"}


def test_a_missing_column_is_reported_once(path):
    book = clean()
    book["Buses"] = [row[:1] for row in book["Buses"]]
    assert errors(book.xlsx(path)) == {"Buses!A1": "the column kv is missing."}


def test_buses_and_a_supply_are_needed(path):
    assert list(errors(Book(Notes=[["empty"]]).xlsx(path))) == ["Buses", "Sources"]


def test_a_name_that_could_be_a_bus_or_a_line(path):
    book = clean().with_cells({"Buses!A5": "L1", "Buses!B5": 13.8})
    book["Faults"] = [["name", "at", "fault"], ["F", "L1", "lg"]]
    assert "Buses!A5 or Lines!A2" in errors(book.xlsx(path))["Faults!B2"]


def test_a_breaker_may_share_its_relays_name(path):
    book = clean().with_cells({"Relays!E1": "trips", "Relays!E3": "r1; R2"})
    book["Breakers"] = [["name", "bus", "element"], ["R1", 101, "L1"]]
    assert load(book.xlsx(path)).rows(Relay)[1].trips == ("R1", "R2")


def test_a_change_takes_its_columns_type_and_may_name_the_base_scenario(path):
    book = clean()
    del book["Scenarios"]
    book["Changes"][1] = ["Base", "l1", "Length (km)", "3,5 km"]
    assert load(book.xlsx(path)).rows(Change) == (
        Change(scenario="base", element="L1", column="length_km", value=3.5),
    )


def test_a_blank_frequency_warns(path):
    project = load(clean().put("Study!B3", None).xlsx(path))
    assert project.study.frequency_hz == 60
    assert project.origin.warnings == ("Study!B3: frequency_hz is blank, so 60 Hz is assumed.",)


IMPLAUSIBLE = {
    "kV typed as volts": {"Buses!B5": 13800, "Buses!A5": "Spare"},
    "per cent as per unit": {"Transformers!G2": 0.1},
    "line between voltage levels": {"Lines!C3": "P138"},
    "X0 below X1": {"Lines!H2": 0.1},
}


@pytest.mark.parametrize("cells", IMPLAUSIBLE.values(), ids=IMPLAUSIBLE)
def test_implausible_values_are_pointed_out(cells, path):
    try:
        remarks = load(clean().with_cells(cells).xlsx(path)).origin.warnings
    except InputError as error:
        remarks = map(str, error.problems)
    assert any(remark.startswith(next(iter(cells))) for remark in remarks)


def test_a_newer_format_is_refused_by_name_and_alone(path):
    cells = {"Study!A4": "format_version", "Study!B4": 2, "Buses!B2": "in the new style"}
    found = errors(clean().with_cells(cells).xlsx(path))
    assert list(found) == ["Study!B4"]
    assert "format_version is 2" in found["Study!B4"]


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("Transformers!mva", 20000, "write 20"),
        ("Transformers!z_pct", 800, "format"),
        ("Lines!length_km", 5000, "write 5"),
        ("Lines!r1_ohm_km", 190, "write 0.19"),
        ("Overcurrent!pickup_a", 5, "tap_a"),
        ("Overcurrent!dial", 50, "far above the usual"),
        ("Sources!x_r", 0.1, "if it is R/X, write 10"),
        ("Transformers!x_r", 0.05, "if it is R/X, write 20"),
    ],
)
def test_a_value_in_another_unit_is_warned_of(column, value, words, path):
    book, (sheet, name) = clean(), column.split("!")
    book[sheet][1][book[sheet][0].index(name)] = value
    assert any(words in warning for warning in load(book.xlsx(path)).origin.warnings)


def test_an_odd_frequency_is_warned_of(path):
    (warning,) = load(clean().put("Study!B3", 6).xlsx(path)).origin.warnings
    assert "Study!B3: 6 Hz" in warning


def test_a_bad_scenario_is_not_also_missed_by_the_source(path):
    book = clean().with_cells({"Sources!F1": "sc_min_mva", "Sources!F2": 600})
    with pytest.raises(InputError) as raised:
        load(book.with_cells({"Scenarios!B1": "kind", "Scenarios!B2": "weakish"}).xlsx(path))
    assert [problem.where for problem in raised.value.problems] == ["Scenarios!B2"]


def test_volts_are_warned_of_beside_an_error_on_that_bus(path):
    with pytest.raises(InputError, match="looks like volts"):
        load(clean().with_cells({"Buses!B3": 13800, "Transformers!I2": "Dy"}).xlsx(path))


def test_a_load_in_kilowatts_and_a_timer_in_cycles_are_warned_of(path):
    book = clean()
    book["Loads"] = [["name", "bus", "p_mw", "q_mvar"], ["D", 101, 400, 0]]
    book["Distance"] = [["relay", "zone", "reach_pct", "delay_s"], ["R1", 2, 120, 20]]
    warnings = "\n".join(load(book.xlsx(path)).origin.warnings)
    assert "Loads!C2: 400 MW is 17 kA at 13.8 kV; if it is in kW, write 0.4" in warnings
    assert "Distance!D2: 20 s is very long" in warnings


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("IEC NI", {"IEC-SI"}),
        ("IEC-SII", {"IEC-SI"}),
        ("normal inverse", {"IEC-SI", "ANSI-NI", "US-U2"}),
        ("IEEE very inverse", {"IEEE-VI"}),
        ("Muy inversa", {"IEC-VI", "IEEE-VI", "ANSI-VI", "IAC-VI", "US-U3"}),
        ("CO-8", {"US-CO8", "BASLER-CO8"}),
        ("K40", {"40K"}),
        ("140", {"140K", "140T"}),
        ("HV 6,3", {"HV-6.3"}),
        ("C", set()),
        ("65E", set()),
        ("45K", set()),
    ],
)
def test_every_curve_that_fits_is_offered_and_no_other(typed, offered, path):
    message = errors(clean().put("Overcurrent!C2", typed).xlsx(path))["Overcurrent!C2"]
    assert set(message.partition("did you mean")[2].split("'")[1::2]) == offered


def test_a_breaker_named_for_its_element_leads_to_that_element(path):
    book = clean().put("Changes!B2", "Q2")
    book["Breakers"] = [["name", "bus", "element"], ["Q2", 101, "L2"]]
    assert errors(book.xlsx(path)) == {
        "Changes!B2": "'Q2' is a breaker; name the element that it sits on, 'L2'."
    }


def test_the_usual_words_for_a_choice_or_a_switch_are_read(path):
    book = clean().with_cells({"Overcurrent!B2": "51P", "Scenarios!B1": "kind"})
    book.put("Scenarios!B3", "Mínimo")
    book["Switches"] = [["name", "from_bus", "to_bus", "closed"], ["S", 101, "Cañar", "Open"]]
    book["Changes"].append(["both", "S", "closed", "cerrado"])
    project = load(book.xlsx(path))
    both = project.scenarios[1]
    assert both.kind == "min"
    assert [p.equipment["S"].closed for p in (project, project.in_scenario(both))] == [False, True]


def test_an_absent_logo_is_named_by_its_cell(path):
    cells = {"Study!A4": "logo", "Study!B4": "absent.png"}
    assert list(errors(clean().with_cells(cells).xlsx(path))) == ["Study!B4"]


def test_the_wrong_file_gets_one_message_that_leads_to_the_right_one(path):
    clean().xlsx(path)
    Book(faults=[["scenario"], ["base"]], findings=[], about=[]).xlsx(path.with_name("r.xlsx"))
    for name, words in {
        "book": f"did you mean '{path}'?",
        "boook.xlsx": f"did you mean '{path}'?",
        "other.xlsx": "no such file or folder",
        "~$book.xlsx": "without ~$",
        "r.xlsx": "a study's results",
    }.items():
        (message,) = errors(path.with_name(name)).values()
        assert words in message
