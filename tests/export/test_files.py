import csv
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from relaycoord.export import csv_files, spreadsheet
from relaycoord.export.csv_files import write_csv
from relaycoord.export.saved import read_results
from relaycoord.export.spreadsheet import write_xlsx

TEXTS = ["=1+1", "<b>&amp;", "$x$", "@SUM(A1)", " Ω∠ñЖ ", "007", "_x0041_", "a\nb", "http://a.b"]


def sheet_rows(path, name):
    return CalamineWorkbook.from_path(str(path)).get_sheet_by_name(name).to_python()


def csv_rows(table, tmp_path):
    write_csv(table, tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.reader(file))


def test_numbers_keep_the_fifteen_digits_of_excel(tmp_path):
    rng = np.random.default_rng(1)
    numbers = rng.normal(size=4500) * 10.0 ** rng.integers(-30, 30, 4500)
    write_xlsx({"t": pd.DataFrame({"x_ohm": numbers})}, {}, tmp_path / "r.xlsx")
    read = [row[0] for row in sheet_rows(tmp_path / "r.xlsx", "t")[1:]]
    assert read == pytest.approx(numbers, rel=6e-15, abs=0)


def test_typed_numbers_come_back_exactly_and_undefined_ones_blank(tmp_path):
    typed = [0.1, 0.3, -13.8, 1000.0, 0.0, 1e-300, 0.001, 999.999]
    table = pd.DataFrame({"x": [math.nan, math.inf, *typed], "n": range(10)})
    write_xlsx({"t": table}, {}, tmp_path / "r.xlsx")
    rows = sheet_rows(tmp_path / "r.xlsx", "t")[1:]
    assert [row[0] for row in rows] == ["", "inf", *typed]
    assert [row[1] for row in rows] == list(range(10))


def test_text_stays_text_in_a_filterable_sheet(tmp_path):
    table = pd.DataFrame({"relay": TEXTS, "current_ka": 1.23456, "chosen": True})
    write_xlsx({"t": table, "findings": table[:0]}, {"program": "p"}, tmp_path / "r.xlsx")
    assert [row[0] for row in sheet_rows(tmp_path / "r.xlsx", "t")[1:]] == TEXTS
    book = openpyxl.load_workbook(tmp_path / "r.xlsx")
    assert book.sheetnames == ["findings", "t", "about"]
    sheet = book["t"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}
    assert (sheet.auto_filter.ref, sheet.freeze_panes) == ("A1:C10", "A2")
    assert (sheet["B2"].number_format, sheet["C2"].value) == ("0.000", "yes")


def test_control_characters_do_not_spoil_the_file(tmp_path):
    write_xlsx({"t": pd.DataFrame({"name": ["a\x00\x07b"]})}, {}, tmp_path / "r.xlsx")
    assert openpyxl.load_workbook(tmp_path / "r.xlsx")["t"].max_row == 2


def test_rows_beyond_the_limit_of_excel_go_on_in_further_sheets(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheet, "MOST_ROWS", 3)
    monkeypatch.setattr(spreadsheet, "_HUGE_CELLS", 2)
    path, table = tmp_path / "r.xlsx", pd.DataFrame({"n": range(7)})
    write_xlsx({"t": table, "findings": table[:3]}, {}, path)
    assert openpyxl.load_workbook(path).sheetnames == ["findings", "t", "t (2)", "t (3)", "about"]
    assert sheet_rows(path, "t (2)") == [["n"], [3], [4], [5]]
    assert "t (2)" in dict(sheet_rows(path, "about"))["t"]
    assert read_results(path, ["t"])["t"].n.tolist() == list(range(7))


def test_csv_reads_back_whatever_a_column_holds(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_files, "_CHUNK_ROWS", 3)
    mixed = {"1": 1, "yes": True, "a, b": ["a", "b"], 'x"\ny': 'x"\ny', "": None, "0.1": 0.1}
    table = pd.DataFrame({"mixed": list(mixed.values()), "n": pd.array([7, None] * 3, "Int64")})
    assert csv_rows(table, tmp_path)[1:] == [
        [m, n] for m, n in zip(mixed, ["7", ""] * 3, strict=True)
    ]
    assert csv_rows(pd.DataFrame({"x": [math.nan, 1.0]}), tmp_path) == [["x"], [""], ["1.0"]]


def test_csv_has_full_precision_and_empty_undefined_cells(tmp_path):
    table = pd.DataFrame({"x": [-1 / 3, math.nan, -0.0], "name": ["Ñandú, S.A.", None, pd.NA]})
    assert csv_rows(table, tmp_path)[1:] == [[repr(-1 / 3), "Ñandú, S.A."], ["", ""], ["0.0", ""]]


def test_csv_disarms_formulas_only(tmp_path):
    formulas, ordinary = ["=1+1", "+A1", "-2+3", "@x", " =1"], ["-5", "-1.5e3", "L1-2", "-", "a=b"]
    rows = csv_rows(pd.DataFrame({"name": formulas + ordinary}), tmp_path)[1:]
    assert [row[0] for row in rows] == [f"'{text}" for text in formulas] + ordinary
