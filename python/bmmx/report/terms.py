"""The reader's own words: what the assessors are, and whether they liked or were measured."""

import re
from dataclasses import dataclass

import numpy as np

from bmmx.data.preferences import Preferences

# A rating scale has few steps, and so many ties. Measurements of so many items have hardly any.
_FEWEST_MEASURED, _LEAST_DISTINCT = 12, 0.9
_ROWS_TRIED = 1000
_IRREGULAR = {"people": "person", "children": "child", "women": "woman", "men": "man"}
_IRREGULAR |= {"mice": "mouse", "species": "species", "staff": "staff"}
_OF_MEASUREMENTS = {
    "answers": "measurements",
    "answered": "were measured",
    "tastes": "profiles",
    "taste": "profile",
    "preferences": "profiles",
    "everyone else": "the rest",
    "everyone": "all",
    "first choice": "top item",
    "first choices": "top items",
}
# Text in quotes is the user's own, and is matched only so that it is left alone.
_WORD = re.compile(
    r"“[^”]*”|(?<!\w)'[^'\n]*'|\b(?P<article>an? )?"
    rf"(?P<word>assessors?|people|person|{'|'.join(_OF_MEASUREMENTS)})\b",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Terms:
    """`ends` are the words for the first ranks and the last, where those are of measurements."""

    plural: str = "people"
    singular: str = "person"
    ends: tuple[str, str] | None = None
    adjective: str = "liked"

    @classmethod
    def of(
        cls,
        data: Preferences,
        noun: str | None,
        measurements: bool | None,
        adjective: str | None = None,
    ) -> "Terms":
        if adjective is not None:
            if not (isinstance(adjective, str) and adjective.strip()):
                raise ValueError(
                    f'adjective must be a word such as "important", not {adjective!r}.'
                )
            if measurements:
                raise ValueError("Measurements are high or low. Leave out adjective=.")
            measurements = False
        if measurements is not None and not isinstance(measurements, bool):
            raise TypeError(f"measurements must be True, False or None, not {measurements!r}.")
        ends = None
        if _look_measured(data) if measurements is None else measurements:
            ends = ("low", "high") if "reverse" in data.reading else ("high", "low")
        if noun is None:
            noun = "cases" if ends else "people"
        words = [form.strip() for form in noun.split("/")] if isinstance(noun, str) else []
        if len(words) not in (1, 2) or not all(words):
            raise ValueError(
                f'noun must be a plural such as "voters", or both forms as in "mouse/mice", not '
                f"{noun!r}."
            )
        singular = words[0] if len(words) == 2 else _singular(words[0])
        return cls(words[-1], singular, ends, (adjective or "liked").strip())

    @property
    def extremes(self) -> tuple[str, str]:
        """What the first items and the last are called."""
        if self.ends is None:
            return f"most {self.adjective}", f"least {self.adjective}"
        return f"{self.ends[0]}est", f"{self.ends[1]}est"

    def say(self, text: str) -> str:
        """One of our sentences, which speak of assessors or people, and of their tastes."""
        return _WORD.sub(self._replaced, text)

    def _replaced(self, match: re.Match[str]) -> str:
        if not match["word"]:
            return match[0]
        words = dict.fromkeys(("assessors", "people"), self.plural)
        words |= dict.fromkeys(("assessor", "person"), self.singular)
        word = (words | (_OF_MEASUREMENTS if self.ends else {})).get(match["word"].lower())
        if word is None:
            return match[0]
        if match["article"]:
            word = f"{'an' if re.match('[aeio]|un[^i]', word, re.IGNORECASE) else 'a'} {word}"
        return word[0].upper() + word[1:] if match[0][0].isupper() else word


def _singular(plural: str) -> str:
    *before, last = plural.split(" ")
    regular = re.sub(r"(?<=ss|sh|ch)es$|(?<!s)s$", "", re.sub(r"(?<=..)ies$", "y", last))
    return " ".join([*before, _IRREGULAR.get(last, regular)])


def _look_measured(data: Preferences) -> bool:
    is_scored = data.reading.get("layout") == ("scores",) or "score" in data.reading
    if not is_scored or "rank_labels" in data.reading:
        return False
    ranks = data.ranks[:_ROWS_TRIED]
    levels, given = np.median(ranks.max(axis=1)), np.median((ranks > 0).sum(axis=1))
    return bool(given >= _FEWEST_MEASURED and levels >= _LEAST_DISTINCT * given)
