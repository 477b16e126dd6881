"""The code in the README and the manual runs, and prints what the pages say it does."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import bmmx
import polars as pl
import pytest
from bmmx.cli import main

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Python, or commands whose output is shown.
BLOCK = re.compile(
    r"^```(python|sh(?=\n[^`]*```\n\n```output))\n(.*?)^```\n(?:\n```output\n(.*?)^```)?",
    re.DOTALL | re.MULTILINE,
)
DOWNLOADS = {"StarWars.csv": "exports/surveymonkey_star_wars.csv"}


@pytest.fixture(autouse=True)
def _restored_display():
    with pl.Config():
        yield


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_the_code_runs(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text("utf-8"), {}
    for name, source in DOWNLOADS.items():
        if name in text:
            shutil.copy(request.getfixturevalue("data_dir") / source, name)
    for command in re.findall(r"\bbmmx (example \S+\.csv)", text):
        assert main(shlex.split(command)) == 0
    monkeypatch.setattr("bmmx.cli.inspecting.users_shell", lambda: "posix")
    for language, code, output in BLOCK.findall(text):
        capsys.readouterr()
        if language == "sh":
            assert main(shlex.split(code.replace("\\\n", ""))[1:]) == 0
        else:
            exec(code, names)
        # Another system's exp and log may round differently, and so give other draws.
        if output and sys.platform == "linux":
            assert capsys.readouterr().out == output


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_to_sections_find_them(page):
    for file, section in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)\)", page.read_text("utf-8")):
        text = (page.parent / (file or page.name)).read_text("utf-8")
        titles = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
        assert section in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_the_reference_names_everything_public():
    reference = (ROOT / "docs/reference.md").read_text("utf-8")
    classes = (bmmx.Posterior, bmmx.Comparison, bmmx.Utilities)
    members = [name for owner in classes for name in vars(owner) if not name.startswith("_")]
    assert [
        name for name in bmmx.__all__ + members if not re.search(rf"[`.]{name}\b", reference)
    ] == []


def test_the_site_has_every_public_names_docstring():
    shown = re.findall(
        r"^::: bmmx\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE
    )
    assert set(bmmx.__all__) <= set(shown)


def test_the_user_guide_stays_short():
    guide = (ROOT / "mkdocs.yml").read_text("utf-8").partition("nav:")[2].partition("Reference:")[0]
    pages = [ROOT / "docs" / name for name in re.findall(r"\S+\.md", guide)]
    assert 5000 < sum(len(page.read_text("utf-8").split()) for page in pages) <= 10_000


def test_the_readmes_command_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"/bmmx ((?:example|fit) [^&\\\n]+)", PAGES[0].read_text("utf-8"))
    assert [main(shlex.split(command)) for command in commands] == [0, 0]
    assert "3 clusters" in capsys.readouterr().out
