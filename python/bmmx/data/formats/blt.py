"""BLT, in which counts by single transferable vote keep their ballots, and its form as CSV."""

import re
from pathlib import Path

from bmmx.errors import DataError

Lines = list[tuple[int, str]]

_START = re.compile(r"\s*[0-9]+[ ,\t]+[0-9]+[ ,\t]*\n\s*[-(0-9]")
_BALLOT = re.compile(r"(\([^)]*\))?[-0-9=., \t]+")
_QUOTED = re.compile(r'"([^"]*)"')
_FIRST_NAME = re.compile(r'"|Candidate [0-9]')
# A name is matched only so that it is left alone.
_COMMENT = re.compile(r'("[^"\n]*")|/\*.*?\*/|#[^\n]*', re.DOTALL)
_END = 4096


def is_blt(path: Path) -> bool:
    """It begins with the numbers of candidates and seats, and ends with names."""
    if path.suffix.lower() == ".blt":
        return True
    with path.open("rb") as file:
        head = file.read(_END).decode("utf-8-sig", "replace").replace("\r", "\n")
        file.seek(max(0, path.stat().st_size - _END))
        tail = file.read()
    return bool(
        _START.match(_COMMENT.sub("", head)) and re.search(rb'[\r\n](0\s+|"Candidate 1",)"', tail)
    )


def as_preflib(lines: Lines, name: str) -> tuple[Lines, list[str]]:
    """The same ballots as the numbered lines of a PrefLib file, and notes on them."""
    lines = _without_comments(lines)
    if not lines or not (sizes := re.fullmatch(r"([0-9]{1,9})[ ,\t]+[0-9]+[ ,\t]*", lines[0][1])):
        raise DataError(f"{name} must begin with the numbers of candidates and seats, as in '5 2'.")
    count, ballots, withdrawn, end = int(sizes[1]), [], [], 1
    for at, text in lines[1:]:
        words = re.sub(r"^\([^)]*\)|,", " ", text).split()
        if _FIRST_NAME.match(text):  # The form as CSV has no closing 0.
            break
        end += 1
        if words == ["0"]:
            break
        if not (words and _BALLOT.fullmatch(text)):
            raise DataError(
                f"{name}, line {at}: {text[:40]!r} is no ballot, and comes before the 0 that "
                "closes the ballots. Correct it, or put # before it."
            )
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


def _without_comments(lines: Lines) -> Lines:
    text = "\n".join(line for _, line in lines)
    text = _COMMENT.sub(lambda found: found[1] or "\n" * found[0].count("\n") + " ", text)
    parts = zip(lines, map(str.strip, text.split("\n")), strict=False)
    return [(at, line) for (at, _), line in parts if line]


def _names(lines: Lines, count: int) -> list[str]:
    """A line each, perhaps with a party after the name; or several on a line. A title, a source
    and a comment may follow.
    """
    texts = [re.sub(r'^"?Candidate [0-9]+"?,(?=.)', "", text) for _, text in lines]
    quoted = [_QUOTED.findall(text) for text in texts]
    several = sum(len(names) > 1 for names in quoted[:count])
    if len(texts) < count or (0 < several <= count / 2 and sum(map(len, quoted)) <= count + 3):
        return [name for names in quoted for name in names]
    return [
        next(filter(None, (name.strip(" ,") for name in text.split('"'))), "") for text in texts
    ]
