from relaycoord.report.doc import Doc
from relaycoord.report.layout.pages import PAPERS, paginate
from relaycoord.report.sections import inputs
from relaycoord.study.results import Results
from tests.support.reports import assert_legible, boxes
from tests.support.shapes import network


def test_buses_stand_in_blocks_side_by_side_and_none_is_lost():
    project = network([(n, n + 1) for n in range(12)], relays=False)
    doc = Doc(PAPERS["A4"])
    inputs.write(doc, Results(project, project, {}))
    page = next(iter(paginate(doc.finish(), PAPERS["A4"]))).drawing
    assert_legible(page)
    tops = {}
    for text, _, top, *_ in boxes(page):
        tops.setdefault(text, top)
    assert tops["B0"] == tops["B5"] == tops["B10"]
    assert all(tops[bus] < tops["Sources"] for bus in project.buses)
