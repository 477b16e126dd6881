"""BLT, in which counts by single transferable vote keep their ballots, and its form as CSV."""

import re
from pathlib import Path

from bmmx.errors import DataError

Lines = list[tuple[int, str]]

_START = re.compile(r"\s*(#.*\s+)*[0-9]+[ ,\t]+[0-9]+[ ,\t]*(#.*)?\n\s*(#.*\s+)*[-(0-9]")
_BALLOT = re.compile(r"(\([^)]*\))?[-0-9=., \t]+")
_QUOTED = re.compile(r'"([^"]*)"')
_END = 4096


def is_blt(path: Path) -> bool:
    """It begins with the numbers of candidates and seats, and ends with names."""
    if path.suffix.lower() == ".blt":
        return True
    with path.open("rb") as file:
        head = file.read(_END).decode("utf-8-sig", "replace").replace("\r", "\n")
        file.seek(max(0, path.stat().st_size - _END))
        tail = file.read()
    return bool(_START.match(head) and re.search(rb'[\r\n](0\s+|"Candidate 1",)"', tail))


def as_preflib(lines: Lines, name: str) -> tuple[Lines, list[str]]:
    """The same ballots as the numbered lines of a PrefLib file, and notes on them."""
    lines = [(at, text) for at, line in lines if (text := re.sub(r'#[^"]*$', "", line).strip())]
    if not lines or not (sizes := re.fullmatch(r"([0-9]{1,9})[ ,\t]+[0-9]+[ ,\t]*", lines[0][1])):
        raise DataError(f"{name} must begin with the numbers of candidates and seats, as in '5 2'.")
    count, ballots, withdrawn, end = int(sizes[1]), [], [], 1
    for at, text in lines[1:]:
        words = re.sub(r"^\([^)]*\)|,", " ", text).split()
        if not _BALLOT.fullmatch(text) or not words:
            break
        end += 1
        if words == ["0"]:
            break
        if words[0].startswith("-"):
            withdrawn += [word.lstrip("-") for word in words]
            continue
        # A 0 ends the ballot, "-" is a skipped rank, and "=" joins ties.
        places = [word for word in (words[1:-1] if words[-1] == "0" else words[1:]) if word != "-"]
        order = ",".join("{" + place.replace("=", ",") + "}" for place in places)
        ballots.append((at, f"{words[0].removesuffix('.0')}: {order}"))
    names = _names(lines[end:], count)
    if len(names) < count:
        raise DataError(
            f"{name}, line {lines[-1][0]}: the file ends after {len(names)} of the names of its "
            f"{count} candidates. Correct the first line, or fetch the file again."
        )
    header = ["DATA TYPE: toi", f"NUMBER ALTERNATIVES: {count}"]
    header += [f"ALTERNATIVE NAME {i}: {name}" for i, name in enumerate(names[:count], start=1)]
    notes = [f"Candidate {', '.join(withdrawn)} withdrew, and is kept as ranked."] * bool(withdrawn)
    return [(lines[0][0], f"# {entry}") for entry in header] + ballots, notes


def _names(lines: Lines, count: int) -> list[str]:
    """A line each, perhaps with a party after the name; or all on one line."""
    texts = [re.sub(r'^"?Candidate [0-9]+"?,(?=.)', "", text) for _, text in lines]
    if len(texts) < count:
        return [name for text in texts for name in _QUOTED.findall(text)]
    return [
        next(filter(None, (name.strip(" ,") for name in text.split('"'))), "") for text in texts
    ]
