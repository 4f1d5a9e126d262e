"""The fault study."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from relaycoord.faults.duties import BusDuties
from relaycoord.faults.named import solve_named
from relaycoord.faults.solver import FaultSolver
from relaycoord.faults.tables import flow, levels, remarks, shares
from relaycoord.faults.tables.grounding import grounding
from relaycoord.faults.tables.per_unit import per_unit
from relaycoord.messages import tr
from relaycoord.messages.lists import listed
from relaycoord.model.fault_data import computable_faults, lacking
from relaycoord.model.project import Project
from relaycoord.model.sheets.generators import Generator
from relaycoord.model.sheets.loads import Load, Motor
from relaycoord.model.sheets.named_faults import NamedFault, OpenConductor
from relaycoord.model.sheets.study import Scenario
from relaycoord.network.build import build_network
from relaycoord.network.loadflow import LoadFlow, LoadFlowError, solve_load_flow
from relaycoord.outcome import NOT_CHECKED, Assumption, Finding, Outcome
from relaycoord.study.case import Case
from relaycoord.study.relays import seen_by_relays


@dataclass
class FaultNotes:
    """What the report says beside the tables."""

    voltage_factors: dict[tuple[str, float], float] = field(default_factory=dict)
    """By scenario and nominal kV."""
    load_flows: dict[str, str] = field(default_factory=dict)
    """By scenario: how it was solved, or why it was not."""


def run(case: Case) -> Outcome:
    scenarios = case.project.scenarios
    live = np.any([case.solver(scenario).network.live for scenario in scenarios], axis=0)
    buses = zip(case.project.buses.values(), live, strict=True)
    study = _Study(case.project, {bus.name for bus, ever in buses if bus.in_service and not ever})
    for done, scenario in enumerate(scenarios):
        case.executor.progress(tr("Calculating faults"), done, len(scenarios))
        study.add_faults(scenario, case.solver(scenario))
        study.add_load_flow(scenario)
    case.executor.progress(tr("Calculating faults"), len(scenarios), len(scenarios))
    relays = seen_by_relays(case)
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in study.tables.items()}
    if "per_unit" in tables:
        tables["per_unit"] = _without_repeats(tables["per_unit"])
    return Outcome(
        {"faults": tables.pop("faults"), **relays.tables, **tables},
        (*study.findings, *relays.findings),
        (*dict.fromkeys(study.assumptions), *relays.assumptions),
        (study.notes, *relays.details),
    )


def _without_repeats(table: pd.DataFrame) -> pd.DataFrame:
    """Each later scenario keeps only the rows in which it differs from the first."""
    is_first = table["scenario"] == table["scenario"].iloc[0]
    kind = table.groupby(list(table.columns.drop("scenario")), dropna=False).ngroup()
    return table[is_first | ~kind.isin(kind[is_first])].reset_index(drop=True)


class _Study:
    def __init__(self, project: Project, stranded: set[str]) -> None:
        self.project, self.types, self._stranded = project, computable_faults(project), stranded
        self.tables: dict[str, list[pd.DataFrame]] = {}
        self.findings: list[Finding] = []
        self.assumptions: list[Assumption] = []
        self.notes = FaultNotes()
        if reason := lacking(project):
            advice = tr("Fill in those columns to get the faults that are missing.")
            self.findings.append(
                Finding("warning", NOT_CHECKED, tr("faults"), reason, None, advice)
            )

    def _add(self, name: str, scenario: Scenario, table: pd.DataFrame) -> None:
        if len(table):
            table = table.copy()
            table.insert(0, "scenario", scenario.name)
            self.tables.setdefault(name, []).append(table)

    def add_faults(self, scenario: Scenario, solver: FaultSolver) -> None:
        project, network = self.project.in_scenario(scenario), solver.network
        duties = BusDuties(solver)
        at_buses = levels.bus_levels(project, duties)
        self._add("faults", scenario, self._known(at_buses))
        places = shares.source_places(project)
        for row in project.rows(NamedFault):
            flows = solve_named(solver, project, row, places)
            self._add(
                "faults", scenario, self._known(levels.named_level(project, solver, row, flows))
            )
            if row.fault in self.types:
                self._add(
                    "source_shares", scenario, shares.source_shares(solver, row, places, flows)
                )
        if not self.types:
            return
        self.assumptions += network.assumptions
        self.findings += remarks.network_remarks(network, scenario.name, at_buses, self._stranded)
        fed = shares.contributions(solver, duties.faults)
        if "lg" in self.types:
            parts = grounding(project, network, at_buses)
            self._add("grounding", scenario, parts)
            self.findings += remarks.grounding_remarks(parts, scenario.name)
        else:
            fed[shares.GROUND_COLUMNS] = np.nan
        self._add("contributions", scenario, fed)
        self._add("per_unit", scenario, per_unit(project, network))
        for kv, factor in zip(network.bus_kv.tolist(), network.prefault.factor, strict=True):
            self.notes.voltage_factors[scenario.name, kv] = factor
        if network.method == "iec60909" and not duties.counts_decay:
            text = tr("With so many machines and buses, the fault table takes Ib equal to Ik″.")
            self.assumptions.append(Assumption(text))

    def _known(self, table: pd.DataFrame) -> pd.DataFrame:
        """With the results that lack data left empty."""
        if "lg" in self.types:
            return table
        table = table.copy()
        table.loc[~table["fault"].isin(self.types), table.columns.drop(levels.KEYS)] = np.nan
        table[levels.ZERO_SEQUENCE] = np.nan
        return table

    def add_load_flow(self, scenario: Scenario) -> None:
        project = self.project.in_scenario(scenario)
        opens = [row for row in project.rows(OpenConductor) if row.in_service]
        loaded = len(project.rows(Load)) + len(project.rows(Motor))
        if not (loaded or any(machine.p_mw for machine in project.rows(Generator))):
            self._without_opens(opens, scenario, tr("The workbook has no loads."))
            return
        try:
            solved = solve_load_flow(self.project, scenario)
        except LoadFlowError as error:
            self.notes.load_flows[scenario.name] = str(error)
            if error.diverged:
                finding = Finding("warning", "load_flow", error.subject, str(error), scenario.name)
                self.findings.append(finding)
            self._without_opens(opens, scenario, str(error))
            return
        self._report(project, scenario, solved)
        if opens and "lg" not in self.types:
            self._without_opens(opens, scenario, lacking(self.project) or "")
        elif opens:
            network = build_network(self.project, scenario, method="loadflow", decayed=True)
            table = flow.open_conductor_table(opens, solved, FaultSolver(network))
            self._add("open_conductors", scenario, table)

    def _report(self, project: Project, scenario: Scenario, solved: LoadFlow) -> None:
        buses, terminals = flow.bus_voltages(solved), flow.terminal_flows(project, solved)
        self._add("load_flow_buses", scenario, buses)
        self._add("load_flow_elements", scenario, terminals)
        self.assumptions += solved.assumptions
        self.findings += remarks.flow_remarks(solved, buses, terminals, scenario.name)
        self.notes.load_flows[scenario.name] = tr(
            "Solved in {iterations} iterations, and balanced by {slacks}.",
            iterations=solved.iterations,
            slacks=listed(solved.slacks),
        )

    def _without_opens(self, rows: list[OpenConductor], scenario: Scenario, reason: str) -> None:
        for row in rows:
            text = tr("This open conductor is not calculated. {reason}", reason=reason)
            self.findings.append(Finding("warning", NOT_CHECKED, row.name, text, scenario.name))
