"""From `inspect` to the report, whose every number must follow from the exported tables."""

import html
import re
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from bmmx.cli import main
from scipy.optimize import linear_sum_assignment
from scipy.special import comb

SHORT = ["--warmup", "250", "--draws", "100", "--thin", "1", "--quiet", "--noun", "people"]
CLINICAL = ["--covariate-file", "{}/brca/clinical.csv", "--covariates", "age", "race"]
SURVEYS = {
    "exports/surveymonkey_star_wars.csv": ["--clusters", "auto"],
    "surveys/irish_election_1997.csv": ["--clusters", "2"],
    "exports/weighted_identity.csv": ["--clusters", "auto"],
    "exports/maxdiff_issues.csv": ["--clusters", "2"],
    "brca/expression.csv": ["--clusters", "3", *CLINICAL, "--labels", "subtype"],
}
NAME, NUMBER = "“([^”]*)”", r"(under 1%|over 99%|[-+]?\d[\d,]*(?:\.\d+)?%?)"
# These are the same in every report.
FIXED = (
    r"[Cc]lusters? \d(?:(?:, | and )\d\b)*|[Rr]ank 1 is|where 1 is|0 is chance and 1"
    r"|with a probability of 80%"
)


class Exported:
    """Each method takes what a sentence says, and gives what the tables say of its numbers."""

    def __init__(self, short_names, clinical):
        self.people = pl.read_csv("segments.csv", infer_schema_length=None)
        if "patient" in self.people.columns:
            self.people = self.people.join(clinical, on="patient", maintain_order="left")
        self.people = self.people.with_columns(is_in=pl.col("answered").cast(pl.String) == "true")
        self.answered = self.people.filter("is_in")
        self.names, self.cluster, self.covariate = short_names, None, None

    @staticmethod
    def table(name):
        return pl.read_csv(f"tables/{name}.csv", infer_schema_length=None)

    def headline(self):
        return self.table("consensus")["item"].n_unique(), self.answered.height

    def size(self, weighted):
        size = self.answered.filter(cluster=self.cluster).height
        weight = self.table("clusters")["weight"][self.cluster - 1]
        return size, weight if weighted else size / self.answered.height

    def contrast(self, item):
        rows = self.table("contrasts").filter(cluster=self.cluster, item=self.names.get(item, item))
        profile = self.table("item_profile").join(rows, on=["cluster", "item"])
        return profile["mean_rank"].item(), rows["others_mean_rank"].item()

    def favourite(self, item):
        rows = self.table("contrasts").filter(cluster=self.cluster, item=self.names.get(item, item))
        return rows.select("first_share", "others_first_share").row(0)

    def trait(self, name, category=None):
        values = pl.col(name) if category is None else pl.col(name) == category
        parts = self.answered.filter(cluster=self.cluster), self.answered
        return [part.select(values.mean()).item() for part in parts]

    def move(self, item, higher, lower):
        rows = self.table("item_profile_by_covariate").filter(
            covariate=self.covariate, item=self.names.get(item, item)
        )
        # A name that a spreadsheet would run has an apostrophe.
        one, other = (
            rows.filter(pl.col("group").str.strip_prefix("'") == group) for group in (higher, lower)
        )
        return [
            group[column].item()
            for column in ("mean_rank", "first_share")
            for group in (one, other)
        ]

    def swayed(self):
        alone = self.table("assignments_by_answers")["cluster"]
        return [(alone != self.people["cluster"]).filter(self.people["is_in"]).mean()]

    def label(self, name, value):
        return [(self.answered.filter(cluster=self.cluster)[name] == value).mean()]

    def labels(self, _):
        counts = (
            self.table("contingency").drop_nulls().pivot("label", index="cluster")[:, 1:].to_numpy()
        )
        total, rows, columns = (
            counts.sum(),
            comb(counts.sum(1), 2).sum(),
            comb(counts.sum(0), 2).sum(),
        )
        chance = rows * columns / comb(total, 2)
        rand = (comb(counts, 2).sum() - chance) / ((rows + columns) / 2 - chance)
        matched = counts[linear_sum_assignment(-counts)].sum()
        return matched / total, total, counts.sum(0).max() / total, rand

    def form_order(self):
        ranks = self.answered.select(pl.col("^rank_.*$")).to_numpy()
        return [(np.diff(ranks) > 0).all(axis=1).sum()]

    def followers(self):
        ranks = self.answered.filter(cluster=self.cluster).select(pl.col("^rank_.*$")).to_numpy()
        return len(ranks), (np.diff(ranks) > 0).all(axis=1).sum()

    def effective_size(self):
        weights = self.answered["s_weight"].cast(pl.Float64)
        return len(weights), weights.sum() ** 2 / (weights**2).sum()

    def misfit(self):
        return self.table("check")["flagged"].cast(pl.String).eq("true").sum(), self.table(
            "check"
        ).height

    def largest_gap(self, statistic):
        for short, full in self.names.items():
            statistic = statistic.replace(short, full)
        return self.table("check").filter(statistic=statistic).select("observed", "expected").row(0)

    def templates(self):
        count, tried = self.table("clusters").height, "tables/cluster_choice.csv"
        later = self.table("cluster_choice")["clusters"][count:] if Path(tried).exists() else []
        return {
            r"# items (?:ranked by|measured in) # people": self.headline,
            r"^# people \(#( weighted|)\)": self.size,
            r"Another # people": lambda: [self.people.height - self.answered.height],
            r"# people gave the items in just .* against \d+": self.form_order,
            r"the # people count as #": self.effective_size,
            r"Of its # members, # gave": self.followers,
            r"@ [\w ]+: (?:rank )?# on average, against # for": self.contrast,
            r"@ is the (?:first choice|top item) of # of them, against #": self.favourite,
            r"move up to # of them": lambda: [self.table("rivals")["moved"].max()],
            r"@ \(# against #\)": self.contrast,
            r"@ is @ for #, against # overall": self.trait,
            r"Asked @, # answer @, against # overall": self.trait,
            r"@ is (?:higher|lower): # on average, against # overall": self.trait,
            r"@ \w+ higher \w+ @ than \w+ @: (?:rank )?# on average, against #\."
            r"(?: It is the first choice of #, against #)?": self.move,
            r"for # of them, the \w+ alone": self.swayed,
            r"places # of the # people clearly": lambda: [
                (self.answered["probability"] >= 0.8).mean(),
                self.answered.height,
            ],
            r"with a known @, # are @": self.label,
            r"value of @, # of the # people .* would give #\. .* Rand index is #": self.labels,
            r"real ones in # of # comparisons": self.misfit,
            r"in all # comparisons": lambda: [self.table("check").height],
            r"gap is in @: #, where it expects #": self.largest_gap,
            r"the other # showed": lambda: [
                self.table("covariate_evidence")["supported"].cast(pl.String).eq("false").sum()
            ],
            r"The # clusters|# clusters were taken": lambda: [count, count],
            r"With #(?: and #)? clusters the pred": lambda: later,
            r"Going to # clusters": lambda: later[-1:],
            r"and \d+ more|must reach 0.8": list,
        }


def is_rounded(said, value):
    if said[0] in "uo":
        return 0 < value < 0.005 if said[0] == "u" else 0.995 <= value < 1
    digits, unit = said.rstrip("%").replace(",", ""), 100 if said.endswith("%") else 1
    return abs(float(digits) - value * unit) <= 0.5001 * 10 ** -len(digits.partition(".")[2])


def checked(sentence, exported):
    """The sentence without the numbers that were found right, and how many they were."""
    count = 0
    for template, tables_say in exported.templates().items():
        is_number = [mark == "#" for mark in re.findall(r"[@#]|\((?!\?)(?<!\\\()", template)]
        pattern = re.compile(template.replace("@", NAME).replace("#", NUMBER))
        for match in pattern.finditer(sentence):
            parts = list(zip(match.groups(), is_number, strict=True))
            values = tables_say(*(part for part, flag in parts if not flag))
            said = [part for part, flag in parts if flag]
            for text, value in zip(said, values, strict=False):
                assert text is None or is_rounded(text, value), (match[0], value)
            assert len(values) >= sum(figure is not None for figure in said)
            count += sum(figure is not None for figure in said)
        sentence = pattern.sub("", sentence)
    return sentence, count


@pytest.mark.parametrize("file", SURVEYS)
def test_every_number_is_in_the_tables(file, data_dir, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bmmx.cli.inspecting.users_shell", lambda: "posix")
    assert main(["inspect", str(data_dir / file)]) == 0
    line = next(
        line for line in capsys.readouterr().out.splitlines() if line.startswith("bmmx fit")
    )
    outputs = ["--report", "report.html", "--segments", "segments.csv", "--tables", "tables"]
    options = [word.format(data_dir) for word in SURVEYS[file]]
    assert main([*shlex.split(line)[1:], *options, *SHORT, *outputs]) == 0

    page = Path("report.html").read_text("utf-8").partition("<h2>Checks of the calculation")[0]
    renamed = re.findall(
        r"<tr><td>([^<]*)</td><td>([^<]*)</td></tr>", page.partition("full names")[2]
    )
    exported = Exported(dict(renamed), pl.read_csv(data_dir / "brca/clinical.csv"))
    # Left out: charts, tables, the reader's assumptions, and a warning that the fit is short.
    aside = r'<(figure|details|table).*?</\1>|"verdict bad.*?</section>|assumed this.*?</ul>'
    total = 0
    for kind, inner in re.findall(
        r"<(h[123]|p|li)\b[^>]*>(.*?)</\1>", re.sub(aside, "</p>", page, flags=re.DOTALL)
    ):
        sentence = html.unescape(re.sub("<[^>]*>", "", inner))
        if kind == "h3":
            cluster = re.fullmatch(r"Cluster (\d)", sentence)
            exported.cluster, exported.covariate = cluster and int(cluster[1]), sentence
            continue
        rest, count = checked(sentence, exported)
        assert not re.search(r"\d", re.sub(f"{NAME}|{FIXED}", "", rest)), sentence
        total += count
    assert total > 15
