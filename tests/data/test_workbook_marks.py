"""What a workbook holds besides plain values."""

import re
import zipfile

import bmmx
import pytest
import xlsxwriter
from bmmx.cli import main

ROWS = [["tea", "gin", "zone"], [1, 2, 5], [2, 1, 6], [1, 2, 7], [2, 1, 8]]


def workbook(folder, edit, origin=0):
    with xlsxwriter.Workbook(path := folder / "survey.xlsx") as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(origin + number, origin, row)
        edit(sheet)
    return path


@pytest.mark.parametrize("origin", [0, 2])
def test_merged_cells_hold_in_each_row(tmp_path, origin):
    def merge(sheet):
        sheet.merge_range(origin + 1, origin + 2, origin + 3, origin + 2, 5)

    with pytest.warns(bmmx.DataWarning, match="merged cells"):
        assert bmmx.read_table(workbook(tmp_path, merge, origin))["zone"].to_list() == [5, 5, 5, 8]


@pytest.mark.parametrize(
    ("stored", "word"), [("#REF!", "#REF!"), ("#DIV/0!", "#DIV"), (None, "formula")]
)
def test_a_broken_cell_is_named(tmp_path, capsys, stored, word):
    path = workbook(tmp_path, lambda sheet: sheet.write_formula(2, 2, "=1/0", None, stored or 77))
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content.replace(b"<v>77</v>", b""))
    assert main(["fit", str(path), "--covariates", "zone"]) == 1
    assert re.search(f"line 3.*{word}", " ".join(capsys.readouterr().err.split()))
    with pytest.warns(bmmx.DataWarning, match=word):
        assert bmmx.read_table(path)["zone"].to_list() == [5, None, 7, 8]


def test_a_hidden_sheet_is_passed_over(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "survey.xlsx") as book:
        hidden, visible = book.add_worksheet("old"), book.add_worksheet("new")
        for number, row in enumerate(ROWS):
            hidden.write_row(number, 0, row[:2])
            visible.write_row(number, 0, row)
        visible.activate()
        hidden.hide()
    with pytest.warns(bmmx.DataWarning, match="read 'new'"):
        assert bmmx.read_table(path).columns == ROWS[0]
