"""`bmmx predict` reads a new file as the first was read."""

import shlex
from pathlib import Path

import bmmx
import exports
import polars as pl
import pytest
from bmmx.cli import main
from polars.testing import assert_frame_equal

pytestmark = pytest.mark.filterwarnings("ignore::bmmx.ConvergenceWarning")
SHORT = {"clusters": 2, "chains": 1, "warmup": 20, "draws": 20, "thin": 1}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def predicted(*words):
    assert main(["predict", "fit.bmmx", *words, "-o", "out.csv"]) == 0
    return pl.read_csv("out.csv")


@pytest.mark.parametrize(
    "export",
    [
        *exports.COMPLETE,
        exports.maxdiff_long,
        exports.maxdiff_wide,
        exports.tricot,
        exports.long_traits,
        exports.marks_with_a_fault,
    ],
)
def test_no_reading_option_is_repeated(export, capsys):
    path = export()
    assert main(["inspect", path]) == 0
    line = shlex.split(capsys.readouterr().out.splitlines()[-1].partition(" --report")[0])
    assert main([*line[1:], *(f"--{k}={v}" for k, v in SHORT.items()), "--save", "fit.bmmx"]) == 0
    posterior = bmmx.load("fit.bmmx")
    assert_frame_equal(predicted(path), posterior.predict(posterior.data), check_dtypes=False)


@pytest.fixture
def rated():
    """A fit from Python, of scores that could be mistaken for ranks."""
    frame = pl.DataFrame(6 - exports.RANKS, schema=exports.ITEMS, orient="row").with_columns(
        id=pl.Series([f"={row}" for row in range(40)]), age=pl.Series(exports.AGES)
    )
    data = bmmx.from_scores(frame, assessor="id", covariates=["age"])
    posterior = bmmx.fit(data, similarity=bmmx.GoodnessOfFit(), **SHORT)
    posterior.save("fit.bmmx")
    return frame, posterior


def test_a_fit_from_python_remembers_too_and_ids_run_no_formula(rated):
    frame, posterior = rated
    frame.with_columns(remark=pl.lit("none")).write_csv("new.csv")
    found = predicted("new.csv")
    assert found["probability"].to_list() == pytest.approx(
        posterior.predict(posterior.data)["probability"].to_list()
    )
    assert found["assessor"][0] == "'=0"


def test_covariates_alone_and_answers_alone(rated, capsys):
    frame, posterior = rated
    for columns, new, remark in [
        (["id", "age"], frame.select("age"), "only the covariates"),
        (["age"], frame.select("age"), "only the covariates"),
        (exports.ITEMS, bmmx.from_scores(frame.select(exports.ITEMS)), "only the answers"),
    ]:
        frame.select(columns).write_csv("new.csv")
        assert predicted("new.csv")["probability"].to_list() == pytest.approx(
            posterior.predict(new)["probability"].to_list()
        )
        assert remark in capsys.readouterr().err


@pytest.mark.parametrize("columns", [["id", "age", *exports.ITEMS], ["id", "age"]])
def test_a_header_in_another_case_gives_the_same(rated, columns):
    frame = rated[0].select(columns)
    frame.write_csv("new.csv")
    frame.rename(str.upper).write_csv("upper.csv")
    assert_frame_equal(predicted("upper.csv"), predicted("new.csv"))


def test_an_absent_covariate_is_named_and_may_be_left_empty(rated, capsys):
    frame = rated[0].with_columns(home=pl.Series(["town", "farm"] * 20))
    data = bmmx.from_scores(frame, assessor="id", covariates=["age", "home"])
    posterior = bmmx.fit(data, similarity=bmmx.GoodnessOfFit(), **SHORT)
    posterior.save("fit.bmmx")
    frame.select("age").write_csv("new.csv")
    assert main(["predict", "fit.bmmx", "new.csv"]) == 1
    assert "lacks 'home' of the covariates" in capsys.readouterr().err
    unknown = frame.select("age", home=pl.lit(None, pl.String))
    unknown.write_csv("new.csv")
    assert predicted("new.csv")["probability"].to_list() == pytest.approx(
        posterior.predict(unknown)["probability"].to_list()
    )


@pytest.mark.parametrize(
    ("columns", "output", "message"),
    [
        (["id"], "out.csv", "neither"),
        (["Pecan", "age"], "out.csv", "Walnut"),
        (["age"], "new.csv", "an input"),
    ],
)
def test_refusals(rated, capsys, columns, output, message):
    rated[0].select(columns).with_columns(other=1).write_csv("new.csv")
    assert main(["predict", "fit.bmmx", "new.csv", "-o", output]) == 1
    assert message in capsys.readouterr().err
    assert not Path("out.csv").exists()


def test_names_are_saved_and_predicted(rated):
    assert main(["report", "fit.bmmx", "--names", "Owls", "Larks", "--save", "named.bmmx"]) == 0
    Path("named.bmmx").replace("fit.bmmx")
    rated[0].write_csv("new.csv")
    assert predicted("new.csv")["cluster_name"][:2].to_list() == ["Owls", "Larks"]


def test_a_fit_is_saved_without_its_people(rated, capsys):
    rated[0].write_csv("new.csv")
    expected = predicted("new.csv")
    fit = ["fit", "new.csv", "--layout=scores", "--assessor=id", "--covariates=age", "--no-people"]
    assert main(fit) == 1
    assert "Add --save" in capsys.readouterr().err
    assert main([*fit, *(f"--{k}={v}" for k, v in SHORT.items()), "--save", "fitted.bmmx"]) == 0
    assert main(["report", "fit.bmmx", "--no-people", "--save", "bare.bmmx"]) == 0
    assert main(["report", "bare.bmmx", "--names", "Owls", "Larks", "--save", "named.bmmx"]) == 0
    for name in ("fitted.bmmx", "bare.bmmx", "named.bmmx"):
        with pytest.raises(bmmx.DataError, match="saved without them"):
            bmmx.load(name).assignments()
    Path("bare.bmmx").replace("fit.bmmx")
    assert_frame_equal(predicted("new.csv"), expected)
