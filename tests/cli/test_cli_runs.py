"""Whole commands, with real fits."""

import shlex
import signal
import subprocess
import sys
from pathlib import Path

import bmmx
import polars as pl
import pytest
from bmmx.bridge import core
from bmmx.cli import main
from bmmx.cli.example import GROUPS

SURVEY = "survey.csv --assessor respondent --covariates age home sporty"
SHORT = "--chains 2 --warmup 100 --draws 100"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        found = main(shlex.split(command))
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    run("example survey.csv")
    return run


def test_the_command_that_the_example_suggests_finds_its_groups(run):
    suggested = run("example survey.csv").out.splitlines()[-1].strip().removeprefix("bmmx ")
    printed = run(f"{suggested} --tables out/tables")
    assert "Warning" not in printed.err
    consensus = pl.read_csv("out/tables/consensus.csv").filter(rank=1)
    assert consensus["item"].to_list() == [group.favourites.split(",")[0] for group in GROUPS]
    assert pl.read_csv("out/tables/assignments.csv").height == 300
    assert set(pl.read_csv("out/tables/covariate_effects.csv")["covariate"]) == {
        "age",
        "home",
        "sporty",
    }


def test_a_rerun_and_a_european_export_give_the_same_answer(run):
    first = run(f"fit {SURVEY} --clusters 3 {SHORT}").out
    assert run(f"fit {SURVEY} --clusters 3 {SHORT} --seed 2").out != first
    text = Path("survey.csv").read_text("utf-8").replace(",", " ; ")
    Path("survey.csv").write_text(f"Drinks\n\n{text}", encoding="utf-16")
    assert run(f"fit {SURVEY} --clusters 3 {SHORT}").out == first


def test_options_reach_the_fit(run):
    options = "--distance kendall --similarity augmented --thin 2 --seed 7 --threads 1"
    printed = run(f"fit {SURVEY} --clusters 2 {SHORT} {options} --save fit.bmmx --progress")
    posterior = bmmx.load("fit.bmmx")
    settings = posterior.settings
    assert (settings.distance, settings.similarity) == ("kendall", bmmx.Augmented())
    assert (settings.warmup, settings.thin, settings.seed) == (100, 2, 7)
    assert posterior.draws.alpha.shape == (2, 100, 2)
    summary, _, liking = printed.out.partition("\nMost liked overall: ")
    assert summary.strip() == str(posterior).strip()
    order = [posterior.data.items[item] for item in posterior.data.ranks.mean(axis=0).argsort()]
    assert liking.splitlines() == [
        ", ".join(map(repr, order[:3])),
        "Least liked overall: " + ", ".join(map(repr, order[:-4:-1])),
    ]
    assert "100%" in printed.err


def test_report_of_a_saved_fit(run):
    run(f"fit {SURVEY} --clusters 3 {SHORT} --save fit.bmmx")
    run("report fit.bmmx")
    assert "espresso" in Path("fit.html").read_text(encoding="utf-8")
    assert "it is an input" in run("report fit.bmmx -o fit.bmmx", status=1).err


def test_compare(run):
    grid = "--clusters 1,3 --similarities none logistic --folds 2"
    run(f"compare {SURVEY} {grid} {SHORT} --save best.bmmx --tables out")
    assert pl.read_csv("out/comparison.csv")["clusters"].to_list() == [1, 3, 3]
    assert bmmx.load("best.bmmx").n_clusters == 3
    again = run(f"fit {SURVEY} {SHORT} --tables out")
    assert "comparison.csv was already there" in again.err


def test_a_cycle_asks_for_the_error_model(run):
    Path("p.csv").write_text("u,w,l\n1,a,b\n1,b,c\n1,c,a\n2,a,c\n", "utf-8")
    command = f"fit p.csv --layout pairs --assessor u --winner w --loser l {SHORT}"
    assert "--error-model bernoulli" in run(command, status=1).err
    run(f"{command} --error-model bernoulli --save fit.bmmx")
    assert bmmx.load("fit.bmmx").settings.error_model == "bernoulli"


def test_warnings_are_plain_and_outlast_quiet(run):
    ids = "survey.csv --items espresso..cola --covariates respondent:categorical"
    lines = run(f"fit {ids} --clusters 2 {SHORT} --quiet").err.splitlines()
    assert lines[0].startswith("Warning: The covariate 'respondent' has 300 different values")
    assert all(line.startswith("Warning: ") for line in lines)


def test_names_cannot_steer_the_terminal(run):
    Path("s.csv").write_text("\x1b[2Ja,b\n1,2\n1,2\n", "utf-8")
    printed = run(f"fit s.csv {SHORT}")
    assert "[2Ja" in printed.out
    assert "\x1b" not in printed.out + printed.err


def test_the_fit_is_saved_before_any_refit_and_again_after(run, monkeypatch):
    resample, saved = core.run_on_samples, []

    def watching(*arguments):
        saved.append(bmmx.load("fit.bmmx").findings.found.resamples)
        return resample(*arguments)

    monkeypatch.setattr(core, "run_on_samples", watching)
    run(f"fit {SURVEY} --clusters 2 {SHORT} --save fit.bmmx --report page.html")
    assert saved == [None]
    assert bmmx.load("fit.bmmx").findings.found.structure.kind == "groups"


def test_an_output_that_fails_does_not_stop_the_others(run, monkeypatch):
    def full(*_, **__):
        raise OSError("The disk is full.")

    for method in ("save", "save_segments"):
        monkeypatch.setattr(bmmx.Posterior, method, full)
    printed = run(f"fit {SURVEY} {SHORT} --save f.bmmx --segments s.csv --report r.html", status=1)
    assert printed.err.count("Error: The disk is full.") == 2
    assert "Posterior:" in printed.out
    assert Path("r.html").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces it")
def test_a_report_is_written_under_a_limit_on_virtual_memory(run):
    line = f"{sys.executable} -m bmmx fit {SURVEY} {SHORT} --threads 2 --report page.html"
    subprocess.run(f"ulimit -v 8000000 && {line}", shell=True, capture_output=True, check=True)
    assert Path("page.html").exists()


def test_a_report_needs_no_extra(run, monkeypatch):
    for module in ("altair", "vl_convert"):
        monkeypatch.setitem(sys.modules, module, None)
    run(f"fit {SURVEY} --clusters 2 {SHORT} --report page.html")
    assert Path("page.html").read_text("utf-8").count("<svg") > 4


def test_a_missing_extra_is_told_before_the_fit(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "xlsxwriter", None)
    printed = run(f"fit {SURVEY} --tables book.xlsx", status=1)
    assert printed.out == ""
    assert "pip install" in printed.err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGINT to send.")
@pytest.mark.parametrize("command", ["fit", "compare"])
def test_ctrl_c_exits_cleanly(run, command):
    endless = f"{command} {SURVEY} --clusters 3 --thin 100000 --progress --save fit.bmmx"
    with subprocess.Popen(
        [sys.executable, "-m", "bmmx", *endless.split()],
        stderr=subprocess.PIPE,
        # A shell's background jobs inherit "ignore", which Python would keep.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while process.stderr.read(1) not in (b"%", b""):
                pass
            process.send_signal(signal.SIGINT)
            rest = process.communicate(timeout=60)[1].decode()
        finally:
            process.kill()
    assert (process.returncode, rest.splitlines()[-1]) == (130, "Interrupted.")
    assert "Traceback" not in rest
    assert not Path("fit.bmmx").exists()
