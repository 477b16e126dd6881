import re
import shutil
from dataclasses import replace

import bmmx
import numpy as np
import polars as pl
import pytest
from bmmx.data.covariates.covariate import Covariate
from bmmx.posterior import Posterior
from bmmx.record import Found
from bmmx.report import questions, traits
from bmmx.report.terms import Terms
from bmmx.validation.findings import Findings
from generated import mixture, preferences, quiet_fit
from synthetic_fits import AWKWARD_NAMES, make_record, with_data, with_draws


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        yield browser
        browser.close()


def opened(browser, record, folder, **options):
    """The report in an offline browser. It must load nothing else and log no error."""
    path = folder / "report.html"
    Posterior(record).report(path)
    page = browser.new_page(offline=True, **options)
    events = []
    page.on("request", lambda request: events.append(request.url))
    page.on("console", lambda message: events.append(message.text))
    page.goto(path.as_uri())
    assert events == [path.as_uri()]
    return page


def test_the_findings_come_first_and_need_no_scripts(browser, tmp_path):
    record = make_record(assessors=600)
    page = opened(browser, record, tmp_path, java_script_enabled=False)
    assert page.inner_text(".questions").startswith("Are there groups at all? Yes.")
    assert "Did the calculation settle? Yes." in page.locator("section").nth(-2).inner_text()
    best = Posterior(record).consensus().filter(cluster=3)["item"]
    card = page.locator(".card").nth(2)
    assert f"They like “{best[0]}”, then “{best[1]}”" in card.inner_text()
    assert f"“{best[-1]}” least" in card.inner_text()
    assert "“age” is higher" in card.inner_text()
    assert "“region” is “west” for" in card.inner_text()
    figures = [svg.bounding_box() for svg in page.locator("figure svg:visible").all()]
    assert len(figures) == 8
    assert all(box["height"] > 90 and box["y"] > card.bounding_box()["y"] for box in figures)
    assert card.bounding_box()["y"] < page.viewport_size["height"]


def test_names_stay_text_and_fit_a_phone(browser, tmp_path):
    names = (*AWKWARD_NAMES, "long" * 50)
    codes = np.arange(600, dtype=np.int32) % 3
    record = with_data(
        make_record(items=names, assessors=600),
        covariates=(Covariate("</svg><b>", "categorical", codes, AWKWARD_NAMES[:3]),),
    )
    page = opened(browser, record, tmp_path, viewport={"width": 380, "height": 700})
    assert page.locator("script, img, b, a").count() == 0
    assert set(names) <= set(page.locator("td").all_text_contents())
    assert set(AWKWARD_NAMES[:3]) <= set(page.locator("svg text").all_text_contents())
    assert f"“</svg><b>” is “{AWKWARD_NAMES[0]}” for" in page.inner_text(".card")
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


def test_clusters_with_the_same_favourites_are_not_described_alike(browser, tmp_path):
    first = np.arange(1, 13)
    centres = np.roll([first, np.r_[first[:3], first[10:2:-1], 12]], 1, axis=1)
    ranks = np.vstack([bmmx.sample_mallows(centre, 40, 60, seed=1) for centre in centres])
    record = quiet_fit(preferences(ranks), clusters=2, warmup=100, draws=100).record
    page = opened(browser, record, tmp_path)
    one, other = (card.locator("p").all_inner_texts() for card in page.locator(".card").all())
    assert one[2].startswith("They rank “i")
    assert not set(one[1:4]) & set(other[1:4])
    assert other[1] == "They have the same top and bottom items as cluster 1."
    assert "Every consensus rank is sure" in page.inner_text("body")


def test_long_pairs_keep_both_names_and_the_consensus_is_printed(browser, tmp_path):
    names = [f"Candidate of the party number {number}" for number in range(4)]
    page = opened(browser, make_record(items=names, assessors=200), tmp_path)
    lines = (
        page.locator("figure", has_text="what the fit expects").locator("tspan").all_text_contents()
    )
    assert {line.removeprefix("before ") for line in lines} == set(names)
    table = page.locator("details", has_text="full consensus").locator("table")
    assert not table.is_visible()
    page.emulate_media(media="print")
    assert table.bounding_box()["height"] > 50


def test_a_doubtful_fit_says_so_before_anything_else(tmp_path):
    record = make_record(clusters=1)
    apart = record.draws.log_likelihood + np.arange(4)[:, None] * 9
    Posterior(with_draws(record, log_likelihood=apart)).report(tmp_path / "report.html")
    opening = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<h2>")[0]
    assert "Did the calculation settle? No." in opening
    assert "The chains disagree on log_likelihood" in opening


def test_one_chain_is_not_called_trustworthy():
    assert questions.settled(make_record(chains=1, draws=2000)).verdict == "Only partly checked."


def test_chance_differences_are_not_presented_as_traits():
    rng = np.random.default_rng(0)
    covariates = (
        *(Covariate(f"noise {i}", "continuous", rng.normal(size=60)) for i in range(5)),
        Covariate("coin", "categorical", rng.integers(0, 2, 60, np.int32), ("heads", "tails")),
        Covariate("constant", "continuous", np.ones(60)),
        Covariate("missing", "continuous", np.full(60, np.nan)),
        Covariate("blank", "categorical", np.full(60, -1, np.int32)),
        Covariate("dose", "continuous", np.where(np.arange(60) % 3 == 0, 0.001, 0.004)),
    )
    record = with_data(make_record(), covariates=covariates)
    record = replace(record, memberships=np.tile(np.eye(3), (20, 1)))
    assert [trait.text for trait in traits.traits(Findings.of(record))[0]] == [
        "“dose” is lower: 0.0010 on average, against 0.0030 overall."
    ]


def test_the_cards_describe_the_assigned_people_and_say_what_the_covariates_did(tmp_path):
    rng, (ranks, labels, _) = np.random.default_rng(1), mixture([300, 300], [2, 2], 6)
    single = rng.random(600) < np.where(labels, 0.75, 0.25)
    data = preferences(ranks, {"status": np.where(single, "single", "wed")})
    similarity = bmmx.GoodnessOfFit(gamma=20)
    fit = quiet_fit(data, clusters=2, similarity=similarity, chains=2, warmup=200, draws=200)
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assigned, alone = fit.assignments()["cluster"].to_numpy() - 1, fit.findings.by_answers.argmax(1)
    cluster = np.bincount(assigned[single]).argmax()
    here, by_answers = (single[placed == cluster].mean() for placed in (assigned, alone))
    assert here > by_answers + 0.15
    figures = f"{here:.0%}, against {single.mean():.0%} overall."
    assert f"status: single</td><td>{here:.0%}</td><td>{by_answers:.0%}<" in page
    assert f"“status” is “single” for {figures}" in page
    assert f"for {np.mean(assigned != alone):.0%} of them, the answers alone point" in page


def test_the_readers_words_are_used_throughout(browser, tmp_path):
    record = make_record(assessors=600, items=["people", *"bcdef"])
    wording = {
        "title": "Mice <3",
        "noun": "mice",
        "measurements": True,
        "item_labels": {"b": "Bee"},
    }
    Posterior(record).report(tmp_path / "report.html", **wording)
    page = browser.new_page(offline=True)
    page.goto((tmp_path / "report.html").as_uri())
    text = page.inner_text("body")
    assert page.inner_text("h1") == page.title() == "Mice <3"
    for words in ("6 items measured in 600 mice", "A dot is a mouse", "“Bee”", "Highest in them"):
        assert words in text
    assert "“people”" in text
    prose = " ".join(page.locator("p, li, h2, summary").all_text_contents())
    found = re.findall(r"(?i)\b(?:assessors?|people|person|liked?|tastes?)\b(?!”)", prose)
    assert found == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"item_labels": ["a"]}, "6 items but 1 labels"),
        ({"item_labels": {"itme 1": "a"}}, "Did you mean 'item 1'"),
        ({"item_labels": {"item 1": "item 2"}}, "different texts"),
        ({"noun": ""}, "plural"),
        ({"title": " "}, "some text"),
    ],
)
def test_wording_that_cannot_be_used_is_refused(options, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        Posterior(make_record()).report(tmp_path / "report.html", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("steps", "reverse", "ends"),
    [(10**6, False, ("high", "low")), (10**6, True, ("low", "high")), (7, False, None)],
)
def test_scores_without_ties_are_measurements(steps, reverse, ends):
    frame = pl.DataFrame(np.random.default_rng(0).integers(steps, size=(30, 15)))
    assert Terms.of(bmmx.from_scores(frame, reverse=reverse), None, None).ends == ends


def test_panels_keep_their_titles_apart(browser, tmp_path):
    pytest.importorskip("vl_convert")
    record = make_record(assessors=200)
    long = "Are you at all familiar with the expanded universe of"
    covariates = tuple(
        replace(covariate, name=f"{long} {covariate.name}?") for covariate in record.data.covariates
    )
    Posterior(with_data(record, covariates=covariates)).plot.covariates().save(tmp_path / "a.svg")
    page = browser.new_page(offline=True)
    page.goto((tmp_path / "a.svg").as_uri())
    one, other = (text.bounding_box() for text in page.locator("text", has_text="Are you").all())
    assert one["x"] + one["width"] < other["x"]


@pytest.mark.parametrize(
    ("stability", "verdict", "grounds"),
    [
        ([0.9, 0.8, 0.85], "Yes.", "every cluster came back."),
        ([0.5, 0.3, 0.59], "No.", "every cluster came out differently."),
        ([0.7, 0.79, 0.6], "Not reliably.", "clusters 1, 2 and 3 came back only in part."),
        ([0.9, 0.7, 0.2], "Only some.", "3 came out differently, and cluster 2 came back only in"),
    ],
)
def test_a_cluster_near_the_bar_is_not_said_to_be_lost(stability, verdict, grounds):
    answer = questions._stable(Findings.of(make_record(), saved=Found(np.array(stability))))
    assert verdict in answer
    assert any(grounds in text for text in answer)
