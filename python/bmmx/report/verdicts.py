"""What a comparison of models found, in sentences."""

from bmmx.options import STABLE
from bmmx.results.choice import choice_sentences
from bmmx.results.words import counted, listed
from bmmx.validation.scoreboard import Scoreboard, prior_name

_OPENINGS = {
    "uniform": "There is no sign of groups, nor of any difference in taste",
    "spectrum": "Tastes differ, but along a spectrum",
    "groups": "There are groups",
    "unclear": "Whether there are groups is unclear",
}


def headline(board: Scoreboard) -> str:
    if board.best is None:
        return "Cross-validation was skipped, so no model is the best."
    return f"The best model has {_described(board, board.best)}."


def _described(board: Scoreboard, index: int) -> str:
    settings = board.models[index].record.settings
    covariates = "no covariates" if settings.similarity is None else prior_name(settings.similarity)
    return f"{counted(settings.clusters, 'cluster')} and {covariates}"


def recommendation(board: Scoreboard) -> list[str]:
    if board.choice is None or (index := board.recommended) is None:
        return []
    if board.choice.clusters < board.sizes[index]:
        taken = "One cluster is recommended, but was not among those compared."
    elif index == board.best:
        taken = "It is also the recommended one."
    else:
        taken = f"The recommended model has {_described(board, index)}."
    return [taken, *choice_sentences(board.choice)]


def verdicts(board: Scoreboard, *, for_a_client: bool = False) -> list[str]:
    """The headline, and what a reader must know beside it."""
    if board.best is None:
        return [headline(board)]
    structure = board.models[board.best].structure
    sentences, sizes = [headline(board)], board.sizes
    if min(sizes) < sizes[board.best] == max(sizes):
        sentences.append("That is the end of the range, so more clusters may predict better.")
    elif max(sizes) > sizes[board.best] == min(sizes) > 1:
        sentences.append("That is the start of the range, so fewer clusters may do as well.")
    sentences.append(f"{_OPENINGS[structure.kind]}: {structure.grounds}.")
    if board.groups.are_found is None and not for_a_client:
        sentences.append(f"has_groups was not tested: {board.groups.obstacle}.")
    elif board.groups.are_found is False and structure.kind != "uniform":
        sentences.append("No mixture here predicts clearly better than one taste with noise.")
    is_mixture = board.models[board.best].record.settings.clusters > 1
    if structure.kind == "uniform" and is_mixture:
        sentences.append("So its clusters only cut up noise. Try clusters=1.")
    if structure.kind != "uniform" and (board.table()["stability"][board.best] or 0) < STABLE:
        sentences.append("Some of the best model's clusters depend on the sample.")
    if board.recommended == board.best:
        return [sentences[0], *recommendation(board), *sentences[1:]]
    return [*sentences, *recommendation(board)]


def convergence_note(board: Scoreboard) -> str | None:
    if board.best is None:
        failed = sum(map(bool, board.problems))
        return f"{counted(failed, 'fit')} did not converge; see table()." if failed else None
    problems = board.problems[board.best]
    sentences = [headline(board), *problems] if problems else []
    if (other := board.recommended) not in (None, board.best) and board.problems[other or 0]:
        sentences.append("The recommended model did not converge: fit it alone, for longer.")
    doubtful = [
        f"{model.record.settings.clusters}"
        for model, count, problems in zip(
            board.models, board.unsound_folds or (), board.problems, strict=False
        )
        if count and not problems  # The table marks the others as it is.
    ]
    if doubtful:
        sentences.append(
            f"Some fold fits with clusters = {listed(list(dict.fromkeys(doubtful)), 10)} did "
            "not converge, so those scores may be too low. Raise warmup and draws."
        )
    return " ".join(sentences) or None
