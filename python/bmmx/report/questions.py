"""The questions that open a report, each answered in a sentence."""

from typing import Literal, NamedTuple

from bmmx.options import CLEARLY_STABLE, UNSTABLE
from bmmx.record import FitRecord, StructureKind
from bmmx.report.wording import doubtful_clusters
from bmmx.results.choice import choice_sentences
from bmmx.results.convergence import convergence_problems
from bmmx.results.words import counted, listed, named_clusters
from bmmx.validation.findings import Findings

_Grade = Literal["good", "partial", "bad", "neutral"]

# The verdict, its grade, and what follows for a fit of one cluster and of several.
_STRUCTURES: dict[StructureKind, tuple[str, _Grade, str, str]] = {
    "uniform": (
        "None were found: people look uniform.",
        "neutral",
        "One ranking sums them up.",
        "So the clusters only cut up noise.",
    ),
    "spectrum": (
        "No, there is a spectrum.",
        "partial",
        "The ranking below is its middle.",
        "So the boundaries between the clusters are a convenience.",
    ),
    "groups": (
        "Yes.",
        "good",
        "The ranking below mixes them.",
        "That does not say how many there are.",
    ),
    "unclear": (
        "It is unclear.",
        "neutral",
        "The ranking below may mix people who differ.",
        "Take the clusters below as one way to divide the people, not as kinds of people.",
    ),
}


class Answer(NamedTuple):
    question: str
    verdict: str
    grounds: str
    grade: _Grade


def answers(findings: Findings) -> list[Answer]:
    """Those that apply."""
    return list(filter(None, [_groups(findings), _stable(findings), _covariates(findings)]))


def settled(record: FitRecord) -> Answer:
    question = "Did the calculation settle?"
    if convergence_problems(record):
        return Answer(question, "No.", "The top of this page says what is wrong.", "bad")
    if record.settings.chains == 1:
        grounds = "It was stable, but it was run once, and another run may find other clusters."
        return Answer(question, "Only partly checked.", grounds, "partial")
    runs = f"It was run {record.settings.chains} times"
    if record.earlier is not None:
        grounds = f"{runs}, and the runs agree, though all could begin from the earlier fit."
        return Answer(question, "Yes.", grounds, "good")
    return Answer(question, "Yes.", f"{runs} from different starts, and the runs agree.", "good")


def _groups(findings: Findings) -> Answer:
    structure, is_mixture = findings.structure, findings.record.settings.clusters > 1
    verdict, grade, *consequences = _STRUCTURES[structure.kind]
    grounds = f"{structure.grounds[0].upper()}{structure.grounds[1:]}. {consequences[is_mixture]}"
    if structure.kind == "groups" and is_mixture and findings.record.settings.cluster_choice:
        grounds = grounds.removesuffix(f" {consequences[1]}")
    if structure.kind == "uniform" and is_mixture:
        grade = "bad"
    elif structure.kind == "groups" and not is_mixture:
        grade = "partial"
    elif is_mixture and (doubtful := [cluster + 1 for cluster in doubtful_clusters(findings)]):
        grade = "partial"
        grounds += f" But {named_clusters(doubtful)} may only follow the order of the form."
    return Answer("Are there groups at all?", verdict, grounds, grade)


def _stable(findings: Findings) -> Answer | None:
    question = "Would the clusters come back in another sample?"
    stability = findings.stability["stability"]
    choice = findings.record.settings.cluster_choice
    if len(stability) == 1:
        if choice is None or not choice.trials:
            return None
        grounds = " ".join(choice_sentences(choice)[1:]) or "Tastes were not shown to differ."
        return Answer("Can the people be split into clusters?", "Not reliably.", grounds, "neutral")
    if stability.has_nulls():
        return Answer(question, "Not tested.", "There are too few assessors.", "neutral")
    shaky, lost = (
        ((stability < bar).arg_true() + 1).to_list() for bar in (CLEARLY_STABLE, UNSTABLE)
    )
    refits = "In fits to half of the people"
    if findings.record.settings.similarity is not None:
        refits += ", judged also by their answers alone"
    if findings.record.data.weights is not None:
        question = "Would the clusters come back in a sample drawn the same way?"
    if findings.structure.kind == "uniform":
        grounds = "Noise can be cut alike in every sample, and that would not make them groups."
        return Answer(question, "It would not matter.", grounds, "neutral")
    if not shaky:
        chosen = " Their number was chosen from the data."
        grounds = f"{refits}, every cluster came back.{chosen * bool(choice)}"
        return Answer(question, "Yes.", grounds, "good")
    if len(lost) == len(stability):
        return Answer(question, "No.", f"{refits}, every cluster came out differently.", "bad")
    partly = [cluster for cluster in shaky if cluster not in lost]
    outcomes = ((lost, "came out differently"), (partly, "came back only in part"))
    parts = [f"{named_clusters(numbers)} {outcome}" for numbers, outcome in outcomes if numbers]
    parts += ["the rest came back"] * (len(shaky) < len(stability))
    verdict = "Only some." if len(shaky) < len(stability) else "Not reliably."
    return Answer(question, verdict, f"{refits}, {', and '.join(parts)}.", "partial")


def _covariates(findings: Findings) -> Answer | None:
    question, count = (
        "Does what we know about the people matter?",
        len(findings.record.data.covariates),
    )
    if not count:
        return None
    if not (names := findings.supported):
        grounds = (
            f"Of {counted(count, 'characteristic')}, none goes with the answers beyond chance."
        )
        return Answer(question, "No effect was found.", grounds, "neutral")
    related = f"{listed([f'“{name}”' for name in names], 6)} {'go' if names[1:] else 'goes'}"
    others = f"; the other {count - len(names)} showed no effect" * (len(names) < count)
    return Answer(question, "Yes.", f"{related} with the answers{others}.", "good")
