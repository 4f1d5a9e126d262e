"""What the input itself adds to the results: its warnings and the defaults that filled it."""

from collections.abc import Iterator

from relaycoord.messages import tr
from relaycoord.messages.names import local_name
from relaycoord.model.project import Project
from relaycoord.model.schema import Named, Record, Row
from relaycoord.model.sheets.imported import ImportNote
from relaycoord.outcome import Assumption, Finding, Outcome
from relaycoord.study.case import Case


def run(case: Case) -> Outcome:
    project = case.project
    findings = [Finding("warning", "input", tr("workbook"), w) for w in project.origin.warnings]
    findings += [
        Finding(
            "warning" if note.kind == "assumed" else "note",
            "import",
            tr("workbook"),
            note.sentence,
            advice=tr("Enter the real data, then delete that row of the sheet Imported."),
        )
        for note in project.rows(ImportNote)
    ]
    return Outcome(findings=tuple(findings), assumptions=tuple(_defaults(project)))


def _defaults(project: Project) -> Iterator[Assumption]:
    groups = (record for record in project.records if not isinstance(record, Row))
    if settings := ", ".join(value for group in groups for value in _taken(group)):
        yield Assumption(tr("Study settings left blank are taken as: {values}.", values=settings))
    for row in project.rows(Row):
        for value in _taken(row):
            sheet = local_name("sheets", row.sheet.name)
            text = tr("A blank cell of {sheet} is taken as {value}.", sheet=sheet, value=value)
            yield Assumption(
                text, row.name if isinstance(row, Named) else getattr(row, "relay", None)
            )


def _taken(record: Record) -> Iterator[str]:
    for column in sorted(record.defaulted - {"format_version"}):
        yield f"{local_name('columns', column)} = {getattr(record, column):g}"
