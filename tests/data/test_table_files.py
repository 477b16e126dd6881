import datetime as dt
import sys

import polars as pl
import pytest
import xlsxwriter
from bmmx.data.formats import FileOptions, open_table
from bmmx.errors import DataError, DataWarning
from hypothesis import given, settings
from hypothesis import strategies as st

CLEAN = "id,tea,café,pay\n1,1,2,10.5\n2,2,1,\n3,1,2,-0.25\n"
EXPECTED = {"id": [1, 2, 3], "tea": [1, 2, 1], "café": [2, 1, 2], "pay": [10.5, None, -0.25]}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "survey.csv"

    def table(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_table(path, FileOptions(**options))

    return table


def contents(table):
    return {name: table.values(name).to_list() for name in table.columns}


SAME_AS_CLEAN = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-le"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "semicolons": EUROPEAN,
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Drinks survey\n\n" + CLEAN,
    "padded title": "Drinks;;;\nExported;2024-05-01;;\n;;;\n" + EUROPEAN,
    "title with commas": "Drinks, spring, 2024\n" + CLEAN,
    "empty rows": CLEAN.replace("\n2", "\n\n,,,\n2") + "\n,,,\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "short row": CLEAN.replace("1,\n", "1\n"),
    "spaces": CLEAN.replace(",", " ,\xa0 "),
    "quotes and spaces": CLEAN.replace(",tea,", ', "tea" ,'),
    "NA": CLEAN.replace(",\n", ",NA\n"),
    "header again": CLEAN.replace("\n3", "\nid,tea,café,pay\n3"),
    "footnote": CLEAN + "\nSource: our own poll\n",
    "currency": CLEAN.replace("10.5", "$10.50").replace("-0.25", "($0.25)"),
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_files_as_people_save_them(table, content):
    assert contents(table(content)) == EXPECTED


def test_skipped_lines_are_told_and_rows_keep_their_lines(table):
    found = table('Title\na,b\n"x\ny",1\n\nz,2\n')
    assert found.lines.tolist() == [3, 6]
    assert found.notes == [
        "survey.csv: skipped line 1 (above the header).",
        "survey.csv: skipped line 5 (empty).",
    ]


@pytest.mark.parametrize(
    ("content", "message", "options", "expected"),
    [
        ("x,y\nå,1\n".encode("cp1252"), "line 2.*encoding=", {"encoding": "cp1252"}, ["å"]),
        ("x;y\n1.234;1\n", "line 2.*'1.234'.*decimal=", {"decimal": ","}, [1234]),
        ('x,y\n"1,234",1\n', "'1,234'.*decimal=", {"decimal": ","}, [1.234]),
        ("x,y\n01/02/2024,1\n", "line 2.*dates=", {"dates": "mdy"}, [dt.datetime(2024, 1, 2)]),
        ("x y\n1 2\n", "separator=", {"separator": " "}, [1]),
        ("7,8\n1,2\n", "line 1.*header_line=0", {"header_line": 0}, [7, 1]),
        ("7,8\n1,2\n", "header_line=1", {"header_line": 1}, [1]),
        ("a,b\nb,a\na,b\na,c\n", "look like data", {"header_line": 0}, list("abaa")),
    ],
)
def test_an_ambiguous_file_asks_for_an_option(table, content, message, options, expected):
    with pytest.raises(DataError, match=message):
        contents(table(content))
    assert next(iter(contents(table(content, **options)).values())) == expected


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["007", "12"], ["007", "12"]),
        (["None", "N/A"], ["None", None]),
        (["TRUE", "false"], [True, False]),
        (["1.234,5", "2 000"], [1234.5, 2000]),
        (["1e-12", "\u22121", "\uff12"], [1e-12, -1, 2]),
        (["15-19", "20-29"], ["15-19", "20-29"]),
        (["$5", "€5"], ["$5", "€5"]),
        (["25.03.1990", "1.2.1990"], [dt.datetime(1990, 3, 25), dt.datetime(1990, 2, 1)]),
        (
            ["2024-01-02T03:04:05Z", "Mar 5, 2024"],
            [dt.datetime(2024, 1, 2, 3, 4, 5), dt.datetime(2024, 3, 5)],
        ),
    ],
)
def test_column_types(table, cells, expected):
    found = table("x;y\n" + "".join(f"{cell};1\n" for cell in cells))
    assert found.values("x").to_list() == expected


def test_a_long_column_is_typed_by_all_its_cells(table):
    found = table("x,y,z\n" + ",,1.5\n" * 150 + "2.5,2024-01-02,word\n")
    assert [found.values(name)[-1] for name in "xyz"] == [2.5, dt.datetime(2024, 1, 2), "word"]


def test_another_column_settles_the_decimal_mark(table):
    assert table("x;y\n1.234;0,5\n").values("x").to_list() == [1234]
    assert table("x,y\n1.234,1\n").values("x").to_list() == [1.234]


def test_na_among_country_codes(table):
    content = "x,y\nNO,1\nNA,2\n?,3\n"
    with pytest.warns(DataWarning, match="Namibia"):
        assert table(content.replace("?", "SE")).values("x").to_list() == ["NO", None, "SE"]
    assert table(content, na=[""]).values("x").to_list() == ["NO", "NA", "?"]
    assert table(content, na=["?"]).values("x").to_list() == ["NO", None, None]


def test_a_stray_word_does_not_make_numbers_categories(table):
    with pytest.raises(DataError, match=r"line 4, column 'x': 'ca\. 30' is among numbers"):
        table("x,y\n1,1\n2,1\nca. 30,1\n").covariate("x")


def test_a_row_of_totals_is_warned_of(table):
    with pytest.warns(DataWarning, match="line 5: the row 'Total'"):
        table(CLEAN + "Total,4,5,10.25\n")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows below"),
        ("a,b\n1,2\n2,1,3\n1,2\n", "line 3: '3' is in column 3, which has no name"),
        ("a,,c\nx,y,z\ny,x,z\nx,z,y\n", "line 2: 'y' is in column 2, which has no name"),
        ("id,a,,c\nx,0.1,0.2,0.3\ny,0.4,0.5,0.6\n", "line 2: '0.2' is in column 3"),
        ('a,b\n"1,2\n2,1\n', "line 2: a quotation mark"),
        ("a,b\n01/02/24,1\n", "without its century"),
        (b"\x1f\x8b\x08\x00\xff", "not a text file"),
        (b"PAR1 and no more", "cannot be read as Parquet"),
        (b"PK\x03\x04 and no more", "cannot be read as a workbook"),
    ],
)
def test_broken_files(table, content, message):
    with pytest.raises(DataError, match=message):
        contents(table(content))


def test_parquet_keeps_its_types(tmp_path):
    frame = pl.DataFrame({"x": ["NA", "1"], "y": [1.5, None]})
    frame.write_parquet(tmp_path / "s[1].parquet")
    found = open_table(tmp_path / "s[1].parquet", FileOptions())
    assert contents(found) == frame.to_dict(as_series=False)


@pytest.fixture
def workbook(tmp_path):
    path = tmp_path / "survey.xlsx"
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("About").write("A1", "A poll")
        sheet = book.add_worksheet("Data")
        sheet.write("B2", "A title")
        sheet.write_row("B4", ["id", "level", "day"])
        sheet.write_row("B5", ["007", 1.5e-12])
        sheet.write_datetime("D5", dt.date(2024, 2, 1), book.add_format({"num_format": "d/m/yy"}))
        sheet.write_row("B6", ["008", "NA"])
        other = book.add_worksheet("More")
        other.write_row("A1", ["a", "b"])
        other.write_row("A2", [1, 2])
    return path


def test_excel(workbook):
    found = open_table(workbook, FileOptions())
    day = dt.datetime(2024, 2, 1)
    assert contents(found) == {"id": ["007", "008"], "level": [1.5e-12, None], "day": [day, None]}
    assert found.lines.tolist() == [5, 6]
    assert "read 'Data' of" in found.notes[0]
    assert contents(open_table(workbook, FileOptions(sheet="More"))) == {"a": [1], "b": [2]}
    with pytest.raises(DataError, match="no sheet 'Less'"):
        open_table(workbook, FileOptions(sheet="Less"))


def test_excel_needs_its_extra(workbook, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastexcel", None)
    with pytest.raises(ImportError, match=r"excel extra.*pip install .fastexcel>="):
        open_table(workbook, FileOptions())


pieces = [*',,,;\t\n\n\n"" -.1120ab', "NA", "1/2/2024", "a,b\n", "Total"]


@pytest.mark.filterwarnings("ignore::bmmx.errors.DataWarning")
@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.lists(st.sampled_from(pieces), max_size=25).map("".join))
def test_any_text_gives_a_table_or_a_data_error(table, text):
    try:
        found = table(text)
        lengths = {len(found.covariate(name)) for name in found.columns}
    except DataError:
        return
    assert lengths == {len(found.lines)}
