"""Writing a command so that the user's own shell passes each word on unchanged."""

import os
import re
import shlex
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

import psutil

Shell = Literal["posix", "powershell", "cmd"]

_SHELLS: dict[str, Shell] = {
    **dict.fromkeys(("pwsh", "powershell", "powershell_ise"), "powershell"),
    **dict.fromkeys(("bash", "sh", "zsh", "dash", "ksh", "fish"), "posix"),
    "cmd": "cmd",
}


def users_shell() -> Shell:
    """The nearest among the processes that started this one."""
    with suppress(psutil.Error, OSError):
        for parent in psutil.Process().parents():
            if shell := _SHELLS.get(parent.name().lower().removesuffix(".exe").lstrip("-")):
                return shell
    return "cmd" if os.name == "nt" else "posix"


def is_safe(word: str) -> bool:
    """Whether every shell can pass it on. Each of these is special inside some quotes."""
    return word.isprintable() and not re.search('["%!\\\\\u2018-\u201e]', word)


def command_line(words: Iterable[str], shell: Shell) -> str:
    return " ".join(_quoted(word, shell) for word in words)


def _quoted(word: str, shell: Shell) -> str:
    if shell == "posix":
        return shlex.quote(word)
    if re.fullmatch(r"--[a-z-]+|[0-9]+|[A-Za-z][A-Za-z0-9_.:\\/-]*", word):
        return word
    if shell == "powershell":
        return "'" + re.sub("(['\u2018-\u201b])", r"\1\1", word) + "'"
    return '"' + word.replace('"', '""') + '"'
