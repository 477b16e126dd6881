"""The four questions that open a report, each answered in a sentence."""

from typing import Literal, NamedTuple

from bmmx.record import FitRecord
from bmmx.results.convergence import convergence_problems
from bmmx.results.words import counted, listed, named_clusters
from bmmx.validation.findings import Findings
from bmmx.validation.halves import STABLE


class Answer(NamedTuple):
    question: str
    verdict: str
    grounds: str
    grade: Literal["good", "partial", "bad", "neutral"]


def answers(findings: Findings) -> list[Answer]:
    return [_settled(findings.record), _groups(findings), _stable(findings), _covariates(findings)]


def _settled(record: FitRecord) -> Answer:
    question = "Did the calculation settle?"
    if convergence_problems(record):
        return Answer(question, "No.", "Do not rely on this fit as it stands; see below.", "bad")
    if record.settings.chains == 1:
        grounds = "It was stable, but it was run once, and another run may find other clusters."
        return Answer(question, "Only partly checked.", grounds, "partial")
    runs = counted(record.settings.chains, "independent run")
    return Answer(question, "Yes.", f"{runs} of it agree.", "good")


def _groups(findings: Findings) -> Answer:
    question, groups = "Are there groups at all?", findings.groups
    if groups.are_found is None:
        return Answer(question, "Not tested.", f"{groups.obstacle.capitalize()}.", "neutral")
    if groups.are_found:
        grounds = "Clusters predict new people better than one population with graded tastes does."
        return Answer(question, "Yes.", grounds, "good")
    grounds = "One population with graded tastes predicts new people as well as clusters do"
    if findings.record.settings.clusters == 1:
        return Answer(question, "None were found.", f"{grounds}.", "neutral")
    warning = ", so those below may only cut up a range of tastes."
    return Answer(question, "None were found.", grounds + warning, "bad")


def _stable(findings: Findings) -> Answer:
    question, stability = "Would they come back in another sample?", findings.stability["stability"]
    if len(stability) == 1:
        return Answer(question, "Does not apply.", "There is one cluster.", "neutral")
    if stability.has_nulls():
        return Answer(question, "Not tested.", "There are too few assessors.", "neutral")
    shaky, refits = ((stability < STABLE).arg_true() + 1).to_list(), "In fits to half of the people"
    if not shaky:
        return Answer(question, "Yes.", f"{refits}, every cluster came back.", "good")
    if len(shaky) == len(stability):
        return Answer(question, "No.", f"{refits}, every cluster came out differently.", "bad")
    grounds = f"{refits}, {named_clusters(shaky)} came out differently, and the rest came back."
    return Answer(question, "Only some.", grounds, "partial")


def _covariates(findings: Findings) -> Answer:
    question, count = "Do the covariates matter?", len(findings.record.data.covariates)
    if not count:
        return Answer(question, "Does not apply.", "There are none.", "neutral")
    if not (names := findings.supported):
        grounds = f"Of {counted(count, 'covariate')}, none is related to the answers beyond chance."
        return Answer(question, "No effect was found.", grounds, "neutral")
    related = f"{listed([f'“{name}”' for name in names], 6)} {'are' if names[1:] else 'is'} related"
    others = f"; no effect was found of the other {count - len(names)}" * (len(names) < count)
    return Answer(question, "Yes.", f"{related} to the answers{others}.", "good")
