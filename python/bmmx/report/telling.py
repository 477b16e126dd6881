"""A fit as it is told to one reader. The report and the workbook both start here, and so agree."""

from dataclasses import dataclass
from typing import TypedDict, Unpack

import polars as pl

from bmmx.data.silence import is_silent
from bmmx.report.terms import Terms
from bmmx.results.item_names import ItemLabels, labelled
from bmmx.results.words import counted
from bmmx.validation import profiles
from bmmx.validation.findings import Findings


class Wording(TypedDict, total=False):
    """The options of `Posterior.report` that choose its words."""

    title: str | None
    item_labels: ItemLabels | None
    noun: str | None
    measurements: bool | None
    adjective: str | None


@dataclass(frozen=True, eq=False)
class Telling:
    """The items of `findings` have their short names. `profile` is from `Posterior.profile`."""

    findings: Findings
    terms: Terms
    title: str | None
    full_names: tuple[str, ...]
    profile: pl.DataFrame | None

    @classmethod
    def of(
        cls, findings: Findings, profile: pl.DataFrame | None, **wording: Unpack[Wording]
    ) -> "Telling":
        data, title = findings.record.data, wording.get("title")
        if unknown := sorted(wording.keys() - Wording.__annotations__.keys()):
            raise TypeError(f"There is no option {unknown[0]!r}.")
        if title is not None and not (isinstance(title, str) and title.strip()):
            raise ValueError(f"title must be some text, not {title!r}.")
        if profile is not None:
            profiles.check_profile(profile, findings.record)
        short = findings.with_items(labelled(data.items, wording.get("item_labels")))
        terms = Terms.of(
            data, wording.get("noun"), wording.get("measurements"), wording.get("adjective")
        )
        return cls(short, terms, title, data.items, profile)

    @property
    def subject(self) -> str:
        data = self.findings.record.data
        who = counted(int((~is_silent(data)).sum()), "assessor")
        verb = "measured in" if self.terms.ends else "ranked by"
        return self.terms.say(f"{counted(data.n_items, 'item')} {verb} {who}")
