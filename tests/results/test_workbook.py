"""The sheets for people say what the report says, and no cell is lost or can run."""

import html
import os
import re
import signal
import subprocess
import sys
import zipfile
from decimal import Decimal

import bmmx
import numpy as np
import polars as pl
import pytest
from generated import mixture, quiet_fit

fastexcel = pytest.importorskip("fastexcel")
xlsxwriter = pytest.importorskip("xlsxwriter")

SHORT = {"chains": 2, "warmup": 200, "draws": 200}
ITEMS = list("abcdef")


@pytest.fixture(scope="module")
def frame():
    """A third gave no order, and they are all men."""
    ranks, labels, _ = mixture([150, 100], [6, 6], 6)
    rng = np.random.default_rng(1)
    sex = np.where(rng.random(250) < np.where(labels == labels[0], 0.8, 0.2), "f", "m")
    answers = pl.DataFrame(np.vstack([ranks, np.full((125, 6), np.nan)]), ITEMS, orient="row")
    spent = np.r_[100 + 50 * (labels == labels[0]) + rng.normal(0, 20, 250), np.zeros(125)]
    return answers.with_columns(sex=np.r_[sex, ["m"] * 125], spent=spent)


@pytest.fixture(scope="module")
def fit(frame):
    data = bmmx.from_ranks(frame, items=ITEMS, covariates=["sex"], unranked="below")
    return quiet_fit(data, clusters=2, similarity=bmmx.Logistic(), **SHORT)


def rows_of(path, sheet):
    cells = fastexcel.read_excel(path).load_sheet(sheet, header_row=None, dtypes="string")
    return cells.to_polars().rows()


def test_the_first_sheets_equal_the_report(fit, frame, tmp_path):
    options = {"profile": fit.profile(frame, "spent"), "noun": "voters", "adjective": "urgent"}
    fit.save_tables(book := tmp_path / "t.xlsx", **options)
    fit.report(tmp_path / "r.html", **options)
    page = html.unescape(re.sub("<[^>]*>", "", (tmp_path / "r.html").read_text("utf-8")))
    names = fastexcel.read_excel(book).sheet_names
    assert names[:6] == [
        *("Summary", "Items by cluster", "People by cluster", "Profile by cluster"),
        *("Short form look-up", "clusters"),
    ]
    said = [text for (text,) in rows_of(book, "Summary") if text]
    ours = ("Cluster 1, with", "Cluster 2, with", "How to read", "The sheets whose")
    assert [text for text in said if text not in page and not text.startswith(ours)] == []
    size = fit.clusters()["answered"][0]
    assert f"Cluster 1, with {size} voters ({size / 250:.0%})" in said
    assert "Most urgent to them" in page

    people = {row[0]: row[1:] for row in rows_of(book, "People by cluster")}
    assert people["Base: voters"][::2] == people["Base"][::2] == ("250", f"{size}", f"{250 - size}")
    women = fit.segments(frame).filter("answered", cluster=1)["sex"].eq("f").mean()
    assert people["f"][2] == f"{women:.2g}"
    assert people["f" if women > 0.5 else "m"][3] == "B"
    assert f"for {max(women, 1 - women):.0%}, against" in page
    average = next(row for row in rows_of(book, "Profile by cluster") if row[0] == "Average")
    richer = 3 if women > 0.5 else 5
    assert float(average[richer]) == pytest.approx(150, abs=5)
    assert f"{float(average[richer]):.1f} {average[richer + 1]}" in page


def test_a_guess_does_not_look_like_an_answer(fit, frame):
    segments = fit.segments(frame)
    assert segments["rank_a"].is_null().to_list() == (~segments["answered"]).to_list()
    assert fit.clusters()["size"].sum() == 375


def test_a_workbook_has_no_rank_probability_of_zero(fit, tmp_path):
    fit.save_tables(tmp_path / "t.xlsx")
    wanted = fit.rank_probabilities().filter(pl.col("probability") > 0).height
    assert len(rows_of(tmp_path / "t.xlsx", "rank_probabilities")) - 1 == wanted < 2 * 6 * 6


def test_wording_is_refused_where_it_changes_nothing(fit, tmp_path):
    with pytest.raises(ValueError, match="noun= words a workbook"):
        fit.save_tables(tmp_path / "folder", noun="voters")
    with pytest.raises(TypeError, match="no option 'nown'"):
        fit.save_tables(tmp_path / "t.xlsx", nown="voters")


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("123456789012345678", None),
        ("0.1234567890123456789", None),
        ("12.5000000000000000", "12.5"),
    ],
)
def test_no_digit_of_a_decimal_is_lost(fit, frame, cell, expected, tmp_path):
    fit.save_segments(
        tmp_path / "s.xlsx", pl.DataFrame({"key": [Decimal(cell)] * 375}).hstack(frame)
    )
    assert rows_of(tmp_path / "s.xlsx", 0)[1][0] == (expected or cell)


def test_no_text_is_written_as_markup(fit, frame, tmp_path, monkeypatch):
    text = "<r><t>x</t></r></is></c><c><f>1+1</f></c><c><is><r><t>y</t></r>"
    fit.save_segments(tmp_path / "s.xlsx", frame.with_columns(remark=pl.lit(text)))
    with zipfile.ZipFile(tmp_path / "s.xlsx") as book:
        assert b"<f>" not in book.read("xl/worksheets/sheet1.xml")
    assert text in rows_of(tmp_path / "s.xlsx", 0)[1]
    monkeypatch.setattr(xlsxwriter, "__version__", "3.3.4")
    with pytest.raises(ImportError, match=r"xlsxwriter>=3\.3\.5"):
        fit.save_segments(tmp_path / "s.xlsx")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows limits no file's size.")
@pytest.mark.parametrize("limit", [3_000, 20_000, 40_000])
def test_a_full_disk_gives_one_error_and_leaves_nothing(fit, limit, tmp_path):
    import resource

    fit.save(tmp_path / "fit.bmmx")
    (tmp_path / "tmp").mkdir()
    done = subprocess.run(
        [sys.executable, "-B", "-m", "bmmx", "report", "fit.bmmx", "--tables", "t.xlsx"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path / "tmp")},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
        capture_output=True,
        encoding="utf-8",
    )
    assert re.fullmatch(r"Error: Cannot write t\.xlsx: File too large[^\n]*\n", done.stderr)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["fit.bmmx", "tmp"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without notice.")
def test_a_terminated_command_leaves_no_temporary_file(fit, tmp_path):
    fit.save(tmp_path / "fit.bmmx")
    script = (
        "import os, signal, sys, time, bmmx.report.page as page, bmmx.__main__ as command\n"
        "page._page = lambda *_: (os.kill(os.getpid(), signal.SIGTERM), time.sleep(60))\n"
        "sys.exit(command.run())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "report", "fit.bmmx"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 128 + signal.SIGTERM
    assert [path.name for path in tmp_path.iterdir()] == ["fit.bmmx"]
