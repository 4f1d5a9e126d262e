"""Imported pandapower networks against pandapower's own results."""

import numpy as np
import pandapower as pp
import pandapower.networks as networks
import pytest
from pandapower.shortcircuit import calc_sc

import relaycoord
from relaycoord.model.sheets.relays import Relay
from relaycoord.network.loadflow import solve_load_flow
from tests.support.commands import invoke

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def case118():
    net = networks.case118()
    net.ext_grid[["s_sc_max_mva", "rx_max"]] = 5000.0, 0.1
    net.gen[["sn_mva", "xdss_pu", "rdss_ohm", "cos_phi"]] = 300.0, 0.2, 0.3, 0.85
    net.gen["vn_kv"] = net.bus.vn_kv[net.gen.bus].to_numpy()
    return net


def three_windings():
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, kv) for kv in (110, 20, 10, 10, 0.4)]
    pp.create_ext_grid(net, buses[0], s_sc_max_mva=2000, rx_max=0.1)
    pp.create_transformer3w(net, *buses[:3], "63/25/38 MVA 110/20/10 kV", tap_pos=2)
    net.trafo3w[["vk_mv_percent", "vk_lv_percent"]] = 7.0, 14.0
    pp.create_switch(net, buses[2], buses[3], "b")
    pp.create_transformer(net, buses[3], buses[4], "0.63 MVA 10/0.4 kV", parallel=2)
    pp.create_load(net, buses[4], 0.5, 0.2)
    pp.create_shunt(net, buses[1], -2.0)
    rated = {"cos_phi_n": 0.9, "efficiency_n_percent": 95, "efficiency_percent": 95}
    pp.create_motor(net, buses[3], 2, 0.9, lrc_pu=5, rx=0.1, vn_kv=10, **rated)
    return net


def imported(net, folder, *options):
    pp.to_json(net, str(folder / "net.json"))
    result = invoke("import", folder / "net.json", folder / "net.xlsx", *options)
    assert (result.exit_code, result.stderr) == (0, "")
    return relaycoord.load(folder / "net.xlsx")


@pytest.mark.parametrize("make", [networks.create_cigre_network_mv, case118, three_windings])
def test_iec_currents_and_load_flow(make, tmp_path):
    net = make()
    project = imported(net, tmp_path)
    buses = list(project.buses)[: len(net.bus)]
    faults = relaycoord.run(project, only=["faults"]).faults.set_index(["fault", "location"])
    for ours, theirs in (("3ph", "3ph"), ("ll", "2ph")):
        calc_sc(net, fault=theirs)
        found = faults.current_ka[ours][buses].to_numpy()
        assert found == pytest.approx(net.res_bus_sc.ikss_ka.to_numpy(), rel=1e-3)
    pp.runpp(net, enforce_q_lims=True, numba=False)
    voltage_pu = solve_load_flow(project, project.scenarios[0]).voltage_pu[: len(buses)]
    assert np.abs(voltage_pu) == pytest.approx(net.res_bus.vm_pu.to_numpy(), rel=1e-3)


@pytest.mark.parametrize("option", ["--relays", "--distance"])
def test_relays_at_every_line_end_get_their_settings(option, tmp_path):
    net = networks.case9()
    results = relaycoord.run(imported(net, tmp_path, option), only=["coordination"])
    assert results.settings.relay.nunique() == 2 * len(net.line)
    assert len(results.grading) > 0
    assert "import" in set(results.findings.code)


@pytest.mark.parametrize("kind", ["Ideal", "Ratio", None])
def test_taps_at_an_angle_a_lossless_z0_and_a_large_ct(kind, tmp_path):
    net = pp.create_empty_network()
    buses = [pp.create_bus(net, kv) for kv in (110, 20, 20)]
    pp.create_ext_grid(net, buses[0], s_sc_max_mva=2000, rx_max=0.1, x0x_max=2, r0x0_max=0)
    pp.create_transformer(net, *buses[:2], "40 MVA 110/20 kV", tap_pos=6)
    net.trafo[["tap_changer_type", "tap_step_degree"]] = kind, 0.0 if kind == "Ideal" else 90.0
    pp.create_line_from_parameters(net, *buses[1:], 1, 0.1, 0.3, 0, max_i_ka=4.5)
    project = imported(net, tmp_path, "--relays")
    pp.runpp(net, numba=False)
    flow = solve_load_flow(project, project.scenarios[0])
    assert abs(flow.voltage_pu) == pytest.approx(net.res_bus.vm_pu.to_numpy(), abs=1e-6)
    assert project.equipment["GRID 0"].x0_r0 == np.inf
    assert project.rows(Relay)[0].ct_ratio.primary == 5000
