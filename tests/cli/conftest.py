import shlex

import pytest
from bmmx.cli import main


@pytest.fixture
def inspect(tmp_path, monkeypatch, capsys):
    """Gives the words of each line printed, and the rest of the text."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bmmx.cli.inspecting.users_shell", lambda: "posix")

    def inspect(path, *options):
        status = main(["inspect", str(path), *options])
        printed = capsys.readouterr()
        assert "fault in bmmx" not in printed.err
        text = printed.out.splitlines()
        lines = [shlex.split(line)[1:] for line in text if line.startswith("bmmx fit")]
        assert status == (0 if lines else 1)
        return lines, " ".join(f"{printed.out} {printed.err}".split())

    return inspect
