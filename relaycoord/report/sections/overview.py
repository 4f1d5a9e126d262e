"""The opening of a condensed report: how the checks came off, and where the failures are."""

import pandas as pd

from relaycoord.messages import tr
from relaycoord.messages.lists import listed
from relaycoord.report.causes import gathered
from relaycoord.report.doc import Doc
from relaycoord.report.extent import STATUSES
from relaycoord.report.formats import status_mark
from relaycoord.report.sections.findings import write_findings
from relaycoord.report.tallies import tallies
from relaycoord.study.results import Results
from relaycoord.study.selection import bus_of_each, devices, is_condensed
from relaycoord.study.verdict import verdict

ORDER = 25

_MOST_PLACES = 20
_NO_BREAK = "\N{NO-BREAK SPACE}"


def write(doc: Doc, results: Results) -> None:
    project = results.project
    if not is_condensed(project):
        return
    doc.chapter(tr("Overview"))
    doc.paragraph(
        tr(
            "This study is large, so its report is condensed (buses: {buses}, protective devices: "
            "{devices}, scenarios: {scenarios}). It shows the failures and the worst cases, and "
            "results.xlsx has every row. To see the diagram, plots and setting sheets of a part, "
            "name it in plot_areas or plot_relays on the Study sheet.",
            buses=len(project.buses),
            devices=len(devices(project)),
            scenarios=len(project.scenarios),
        )
    )
    _checks(doc, results)
    _places(doc, results)
    write_findings(doc, results)


def _checks(doc: Doc, results: Results) -> None:
    rows = [
        {"check": check, "sheet": sheet, "rows": counts.total()}
        | {status: counts[status] for status in STATUSES}
        for check, sheet, _, counts in tallies(results)
    ]
    if not rows:
        return
    headings = {"check": tr("Check"), "rows": tr("Rows")}
    headings |= {status: status_mark(status).text.replace(_NO_BREAK, " ") for status in STATUSES}
    headings["sheet"] = tr("Sheet of results.xlsx")
    doc.table(pd.DataFrame(rows), headings, tr("Every check of the study, counted by its status"))
    doc.note(tr("One finding may stand for several rows, such as a pair's four fault types."))


def _places(doc: Doc, results: Results) -> None:
    buses, bus_of = results.project.buses, bus_of_each(results.project)
    by_area = any(bus.area for bus in buses.values())
    place = {name: buses[bus].area or bus for name, bus in bus_of.items()}
    located = (f for f in verdict(results).faulty if f.subject in place)
    rows = []
    for found in gathered(located, lambda f: place[f.subject]):
        failures = [f for f in found if f.severity == "fail"]
        rows.append(
            {
                "place": place[found[0].subject],
                "failures": len(failures),
                "warnings": len(found) - len(failures),
                "codes": ", ".join(dict.fromkeys(f.code for f in failures or found)),
                "subjects": listed((f.subject for f in failures or found), 2),
            }
        )
    if not rows:
        return
    rows.sort(key=lambda row: (row["failures"], row["warnings"]), reverse=True)
    headings = {
        "place": tr("Area") if by_area else tr("Bus"),
        "failures": tr("Failures"),
        "warnings": tr("Warnings"),
        "codes": tr("Codes of the worst"),
        "subjects": tr("Their subjects"),
    }
    doc.table(pd.DataFrame(rows[:_MOST_PLACES]), headings, tr("Where the findings are"))
    if rest := rows[_MOST_PLACES:]:
        if failing := [str(row["place"]) for row in rest if row["failures"]]:
            doc.note(tr("There are failures also in {places}.", places=listed(failing, 100)))
        doc.note(tr("Places with findings that are not in this table: {count}.", count=len(rest)))
