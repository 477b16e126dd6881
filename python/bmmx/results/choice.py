"""Why a number of clusters was taken, in words and as a table."""

import polars as pl

from bmmx.options import ClusterChoice
from bmmx.results.words import counted, listed

_SCHEMA = {
    "clusters": pl.Int64,
    "gain": pl.Float64,
    "gain_se": pl.Float64,
    "stability": pl.Float64,
    "adds": pl.Boolean,
    "comes_back": pl.Boolean,
    "taken": pl.Boolean,
}


def choice_table(choice: ClusterChoice) -> pl.DataFrame:
    rows = [(1, None, None, None, None, None, choice.clusters == 1)] + [
        (*(getattr(trial, name) for name in list(_SCHEMA)[:-1]), trial.clusters == choice.clusters)
        for trial in choice.trials
    ]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def tried_sentence(choice: ClusterChoice) -> str:
    tried = [
        f"{trial.clusters} ({trial.gain:+.2f}, {trial.stability:.2f})" for trial in choice.trials
    ]
    if not tried:
        return ""
    return f"Numbers of clusters tried, with gain in prediction and stability: {', '.join(tried)}."


def choice_sentences(choice: ClusterChoice) -> list[str]:
    taken, later = (
        choice.clusters,
        [trial for trial in choice.trials if trial.clusters > choice.clusters],
    )
    if not choice.trials:
        return ["One cluster was taken, as no more could be tried."]
    if choice.is_noise:
        return [
            "One cluster was taken. More would predict better, but only by fitting how people "
            "stray from one ranking: their tastes were not shown to differ."
        ]
    sentences = [
        f"{taken} clusters were taken: they predict new people better than fewer do, and each "
        "comes back in another sample."
        if taken > 1
        else "One cluster was taken."
    ]
    if shaky := [str(trial.clusters) for trial in later if trial.adds]:
        sentences.append(
            f"With {listed(shaky, 20)} clusters the predictions are better still, but some of "
            "them do not come back reliably."
            if taken > 1
            else f"With {listed(shaky, 20)} clusters the predictions are better, but some of them "
            "do not come back reliably in another sample."
        )
    if later and not later[-1].adds:
        sentences.append(f"Going to {counted(later[-1].clusters, 'cluster')} adds no clear gain.")
    if choice.is_cut_short:
        sentences.append(f"More than {choice.trials[-1].clusters} were not tried.")
    return sentences
