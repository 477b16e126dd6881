"""The report's last sections: how the number of clusters was chosen, and the checks."""

from dataclasses import fields

from bmmx.options import CLEARLY_STABLE
from bmmx.plots.charts import chains, checks, models
from bmmx.report import wording
from bmmx.report.blocks import Blocks, numbers
from bmmx.report.covariates import evidence
from bmmx.report.markup import Html, table, tag
from bmmx.report.methods import methods
from bmmx.report.summary import model_line, remarks
from bmmx.report.verdicts import convergence_note, verdicts
from bmmx.results.choice import choice_sentences
from bmmx.results.diagnostics import agreement, diagnostics
from bmmx.results.plan import plan_sentences
from bmmx.validation.findings import Findings
from bmmx.validation.scoreboard import Scoreboard

_HEADING = "How many clusters?"


def number_of_clusters(findings: Findings, blocks: Blocks, board: Scoreboard | None) -> Html:
    if board is not None:
        compared = board.table()
        return blocks.section(
            _HEADING,
            blocks.text(*verdicts(board, for_a_client=True), convergence_note(board)),
            blocks.text("The rest of this page is about the best model."),
            blocks.figures(
                models.scores(compared),
                models.stability(compared, board.stabilities),
                models.elbow(compared, board.within_distances),
            ),
            blocks.folded("All models", numbers(compared.drop("log_score_se", "within_distance"))),
        )
    if (choice := findings.record.settings.cluster_choice) is None or not choice.trials:
        return Html("")
    rows = [
        [
            str(trial.clusters),
            f"{'Yes' if trial.adds else 'No'} ({trial.gain:+.2f})",
            f"{'Yes' if trial.comes_back else 'No'} ({trial.stability:.2f})",
            "Taken" * (trial.clusters == choice.clusters),
        ]
        for trial in choice.trials
    ]
    first = ["1", "", "", "Taken" * (choice.clusters == 1)]
    return blocks.section(
        _HEADING,
        blocks.text(*choice_sentences(choice)),
        blocks.table(
            ["Clusters", "Better than one fewer?", "Do all come back?", ""], [first, *rows]
        ),
        blocks.text(
            "Each number was fitted to random halves of the people, and judged on the other half. "
            "In brackets are the gain in log probability for each person, and the stability of the "
            f"least stable cluster, which must reach {CLEARLY_STABLE}.",
            css="note",
        ),
    )


def fit_to_answers(findings: Findings, blocks: Blocks) -> Html:
    return blocks.section(
        "How well the model describes the answers",
        blocks.text(wording.misfit(findings.checks)),
        blocks.folded("The comparisons", blocks.figure(checks.checks(findings.checks))),
    )


def methods_section(findings: Findings, blocks: Blocks, *, has_profile: bool) -> Html:
    paragraph, references = methods(findings, has_profile=has_profile)
    cited = (tag("p", reference, css="note") for reference in references)
    return blocks.section("Methods", blocks.text(paragraph), *cited)


def calculation(findings: Findings, blocks: Blocks, verdict: Html) -> Html:
    record, settings = findings.record, findings.record.settings
    trace = chains.trace(record, "log_likelihood")
    rows = [(field.name, repr(getattr(settings, field.name))) for field in fields(settings)]
    parts = [
        verdict,
        blocks.text(
            f"{model_line(record)}.",
            *remarks(findings),
            *plan_sentences(record),
            css="technical",
        ),
        evidence(findings, blocks),
        blocks.folded("The runs, draw by draw", blocks.figure(trace)),
        blocks.folded("R-hat and effective sample sizes", numbers(diagnostics(record))),
    ]
    if settings.chains > 1:
        parts.append(blocks.folded("Agreement between chains", numbers(agreement(record))))
    parts.append(blocks.folded("All settings", table(["Option", "Value"], rows)))
    return blocks.section("Checks of the calculation", *parts)
