"""CTs, VTs, arresters and the bill of materials."""

from math import exp, inf, pi, sqrt

import pytest

import relaycoord
from relaycoord.equipment.instruments import saturation_s
from relaycoord.model.columns import Ratio
from relaycoord.model.project import Project
from relaycoord.model.sheets.breakers import Breaker
from relaycoord.model.sheets.buses import Bus
from relaycoord.model.sheets.loads import Load
from relaycoord.model.sheets.materials import Arrester, Price
from relaycoord.model.sheets.relays import Fuse, Relay
from relaycoord.model.sheets.sources import Source
from relaycoord.model.sheets.stages import Overcurrent
from relaycoord.model.sheets.study import Change, Scenario
from tests.support.networks import network_a


def study(*rows):
    return relaycoord.run(Project(rows), only="equipment")


def relay(name="R", ct=(600, 5), **cells):
    """On the 11 kV side of network A, where the worst fault is 4631 A."""
    return Relay(name=name, bus="LV", element="T", ct_ratio=Ratio(*ct), **cells)


def codes(results, *severities):
    found = results["findings"]
    return found.code[found.severity.isin(severities)].tolist()


@pytest.mark.parametrize(
    ("cells", "limit_v", "status"),
    [
        ({"ct_class": "C100"}, 130, "fail"),
        ({"ct_class": "C200"}, 230, "marginal"),
        ({"ct_class": "C400"}, 430, "pass"),
        ({"ct_class": "C400", "ct_factor": 3}, 430, "fail"),
        ({"ct_class": "5P20", "ct_rated_va": 15}, 90, "fail"),
    ],
)
def test_a_saturating_ct_is_found(cells, limit_v, status):
    results = study(*network_a(), relay(ct_burden_ohm=4, ct_winding_ohm=0.3, **cells))
    row = results["current_transformers"].iloc[0]
    assert row.saturation_factor == pytest.approx(limit_v / (4631 / 120 * 4.3), rel=1e-3)
    assert (row.status, codes(results, "fail")) == (status, ["ct"] * (status == "fail"))


def test_at_the_time_to_saturate_the_flux_reaches_its_limit():
    time_s, constant_s = saturation_s(5, 15, 60), 15 / (2 * pi * 60)
    assert 1 + 15 * (1 - exp(-time_s / constant_s)) == pytest.approx(5)
    assert (saturation_s(0.9, 15, 60), saturation_s(16, 15, 60)) == (0, float("inf"))


def test_absent_ct_data_are_listed_but_fail_no_strict_run():
    rated = *network_a(), Breaker(name="Q", bus="LV", element="T", rating_ka=25)
    results = study(*rated, relay(), relay("R2"))
    assert results.passed
    assert results["current_transformers"].status.tolist() == ["not_checked"] * 2
    assert codes(results, "note") == ["not_studied"] * 3
    partly = study(*rated, relay(ct_class="5P20", ct_burden_ohm=1))
    assert not partly.passed
    assert "ct_rated_va" in partly["findings"].message[0]


def test_ratios_against_load_fault_and_voltage():
    results = study(*network_a(), relay(ct=(200, 5), vt_ratio=Ratio(33000, 110)))
    assert sorted(codes(results, "warning")) == ["ct", "ct", "not_checked", "vt"]
    phase = study(*network_a(), relay(vt_ratio=Ratio(6350, 63.5)))["voltage_transformers"]
    assert (phase.status[0], phase.secondary_v[0]) == ("pass", pytest.approx(63.5, abs=0.01))


@pytest.mark.parametrize(("k", "effective", "share"), [(1, "yes", 0.75), (5, "no", 1.0)])
def test_the_ground_fault_factor_of_a_pure_reactance(k, effective, share):
    rows = Bus(name="B", kv=100), Source(name="S", bus="B", sc_mva=1000, x0_x1=k)
    results = study(*rows, Arrester(name="A", bus="B", rating_kv=84))
    row = results["arresters"].iloc[0]
    single, double = sqrt(3 * (k * k + k + 1)) / (k + 2), 3 * k / (1 + 2 * k)
    assert row.ground_fault_factor == pytest.approx(max(single, double))
    assert (row.effectively_grounded, row.least_rating_kv) == (effective, 105 * share)
    assert codes(results, "fail") == ["arrester"] * (effective == "no")


def test_an_ungrounded_bus_sees_the_line_voltage():
    row = study(*network_a("Dd0"), relay())["arresters"].iloc[1]
    assert (row.ground_fault_factor, row.effectively_grounded) == (pytest.approx(sqrt(3)), "no")


def test_the_bill_counts_and_prices():
    vt = {"vt_ratio": Ratio(11000, 110)}
    stage = Overcurrent(relay="R", function="50", pickup_a=3000, delay_s=0)
    prices = (
        Price(item="relay", unit_price=100),
        Price(item="relay", function="50", unit_price=150),
        Price(item="ct", kv=33, unit_price=99),
        Price(item="ct", unit_price=10),
    )
    results = study(*network_a(), relay(**vt), relay("R2", **vt), stage, *prices)
    table = results["materials"]
    counts = table.groupby("item").quantity.sum().to_dict()
    assert counts == {"relay": 2, "breaker": 1, "ct": 6, "vt": 3}
    assert table.total_price.sum() == 100 + 150 + 60
    assert "price" in codes(results, "note")


def test_a_failed_making_duty_does_not_fail_the_interrupting_one():
    breaker = Breaker(name="Q", bus="LV", element="T", rating_ka=25, making_ka=5)
    row = study(*network_a(), breaker)["breakers"].iloc[0]
    assert (row.interrupting_status, row.making_status, row.status) == ("pass", "fail", "fail")


def test_the_breaking_capacity_of_fuses_is_said_to_be_left_out():
    fuse = Fuse(name="F", bus="HV", element="T", curve="65T")
    found = study(*network_a(), relay(), fuse)["findings"]
    assert found.code[found.subject == "F"].tolist() == ["not_studied"]


def test_a_ct_carries_the_load_flow_where_that_is_more_than_the_stated_load():
    load = Load(name="D", bus="LV", p_mw=8, q_mvar=0)
    row = study(*network_a(), load, relay(ct=(300, 5), max_load_a=100))["current_transformers"]
    # 8 MW behind 0.1 pu on 10 MVA: V⁴ − V² + 0.08² = 0.
    volts_pu = sqrt((1 + sqrt(1 - 4 * 0.08**2)) / 2)
    assert row.load_a[0] == pytest.approx(8000 / (sqrt(3) * 11 * volts_pu))
    assert row.ratio_status[0] == "marginal"


def test_a_ct_ratio_does_not_pass_with_an_unbounded_fault_current():
    hv, lv, source, unit = network_a()
    at_grid = Relay(name="R", bus="HV", element="T", ct_ratio=Ratio(200, 5))
    results = study(hv, lv, Source(name=source.name, bus="HV", sc_mva=inf), unit, at_grid)
    assert results["current_transformers"].ratio_status.tolist() == ["not_checked"]


def test_the_scenario_that_spoils_the_grounding_is_named():
    """Scenario a has the greater factor, 1.33 against 1.29, but in b X0/X1 is 3.1."""
    source = Source(name="S", bus="B", r1_ohm=0, x1_ohm=10, r0_ohm=9, x0_ohm=29)
    changes = (
        Change(scenario="b", element="S", column=column, value=value)
        for column, value in (("r0_ohm", 0.0), ("x0_ohm", 31.0))
    )
    rows = Bus(name="B", kv=100), source, Scenario(name="a"), Scenario(name="b"), *changes
    row = study(*rows, Arrester(name="A", bus="B", rating_kv=120))["arresters"].iloc[0]
    assert (row.scenario, row.effectively_grounded, row.ineffective_scenario) == ("a", "no", "b")
