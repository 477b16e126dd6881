"""What `inspect` takes for a question, and where it declines to choose a reading."""

import json
import shlex
from pathlib import Path

import bmmx
import exports
import numpy as np
import polars as pl
import pytest
from bmmx.cli import main
from exports import ITEMS, NAMED, ORDERS, RANKS, before, load, people, ranks_of, write
from generated import quiet_fit

STARS = np.random.default_rng(2).integers(1, 6, (40, 5))
SCALE = ["Not at all important", "Slightly important", "Important", "Very important", "Essential"]


def grid(question, cells):
    return write([["id", *(f"{question} [{item}]" for item in ITEMS), "age"], *people(cells)])


def others(capsys, path, *options):
    """The words of the readings that are shown without a line."""
    assert main(["inspect", path, "--json", *options]) == 1
    (question,) = json.loads(capsys.readouterr().out)["questions"]
    assert question["command"] is None
    return [["fit", *reading["arguments"]] for reading in question["other_readings"]]


@pytest.mark.parametrize(
    ("question", "is_turned"),
    [
        ("Rank these (1 = most liked)", False),
        ("Rank from 1 (best) to 5 (worst)", False),
        ("Rank from most important (1) to least important (5)", False),
        ("Rank these 1-5 (most to least important)", False),
        ("Rank your top 5 most liked", False),
        ("Rank these, with 5 being the least liked", False),
        ("Rank these (1 = least liked, 5 = most)", True),
        ("Rank on a scale of 1 to 5, where 5 is the best", True),
        ("Rank from least important (1) to most important (5)", True),
        ("Rank these; a higher number is better", True),
    ],
)
def test_the_question_says_which_end_is_the_best(inspect, question, is_turned):
    (words,), _ = inspect(grid(question, 6 - RANKS if is_turned else RANKS))
    np.testing.assert_array_equal(ranks_of(load(words)), RANKS)


@pytest.mark.parametrize(
    ("question", "cells"),
    [
        ("Order these from least to most liked", RANKS),
        ("Give each nut its points", RANKS),
        ("Rank these nuts", RANKS - 1),
        ("These nuts", STARS),
    ],
)
def test_an_open_direction_shows_both_readings_and_no_line(inspect, capsys, question, cells):
    lines, text = inspect(path := grid(question, cells))
    assert (lines, text.count("Most liked:"), text.count("then use:")) == ([], 2, 2)
    found = {before(ranks_of(load(words))).tobytes() for words in others(capsys, path)}
    assert found == {before(cells + 1).tobytes(), before(9 - cells).tobytes()}


def test_ranks_counted_from_zero_do_not_lose_their_best(inspect):
    assert inspect(write([["id", *ITEMS, "age"], *people(RANKS - 1)]))[0] == []


@pytest.mark.filterwarnings("ignore:The columns .rank1")
def test_columns_that_may_be_items_or_positions(inspect, capsys):
    header = ["id", *(f"rank{k}" for k in range(1, 6)), "age"]
    as_ranks, as_codes = others(capsys, write([header, *people(RANKS)]))
    assert (load(as_ranks).ranks == RANKS).all()
    assert (load(as_codes).ranks == ORDERS + 1).all()
    # Partial answers settle it, either way.
    top = np.where(RANKS < 4, RANKS, None), np.where(np.arange(5) < 3, ORDERS + 1, None)
    for cells in top:
        (words,), _ = inspect(write([header, *people(cells)]))
        np.testing.assert_array_equal(load(words).ranks, np.minimum(RANKS, 4))


def test_a_list_from_the_worst_up(inspect, capsys):
    rows = people([[";".join(names[::-1])] for names in NAMED])
    path = write([["id", "Order these from the least to the most liked", "age"], *rows])
    np.testing.assert_array_equal(ranks_of(load(others(capsys, path)[1])), RANKS)


def test_an_outcome_of_one_and_zero(inspect, capsys):
    rows = [
        [a, b, int(RANKS[who, i] < RANKS[who, j])]
        for who, (i, j) in enumerate(exports.TASKS[:, 0, :2])
        for a, b in [(ITEMS[i], ITEMS[j])]
    ]
    winners = [row[1 - row[2]] for row in rows]
    for words in (
        others(capsys, write([["left", "right", "result"], *rows]))[0],
        inspect(write([["left", "right", "left_won"], *rows], "told.csv"))[0][0],
    ):
        data = load(words)
        assert [data.items[item] for item in data.pairs[:, 1]] == winners


@pytest.mark.parametrize(
    "scale",
    [
        SCALE,
        ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"],
        ["Not a priority", "Low priority", "Moderate priority", "High priority", "Top priority"],
        ["None", "Very poor", "Fair", "Good", "Excellent"],
        ["Not useful", "Slightly useful", "Somewhat useful", "Useful", "Very useful"],
        ["1 - poor", "2", "3", "4", "5 - great (best)"],
        ["1", "2", "3", "4", "5"],
    ],
)
def test_ratings_are_offered_as_such_after_the_rankings(inspect, scale):
    header = [f"{question} [{item}]" for question in ("Please rate", "Rank them") for item in ITEMS]
    labels = np.array(scale, dtype=object)[STARS - 1]
    labels[0, 0] = "Don't know"
    (ranking, rating), text = inspect(write([header, *np.hstack([labels, RANKS])]))
    np.testing.assert_array_equal(ranks_of(load(ranking)), RANKS)
    assert "a grid of ratings" in text
    assert (before(ranks_of(load(rating))) == before(6 - STARS))[1:].all()
    assert load(rating).ranks[0, 0] == 0


def test_labels_in_no_known_order_are_asked_for(inspect):
    scale = ["Very hard", "Somewhat hard", "Neutral", "Somewhat soft", "Soft"]
    lines, text = inspect(grid("How are they?", np.array(scale)[STARS - 1]))
    assert lines == []
    assert "--rank-labels" in text


def test_many_tied_for_last_are_ranks(inspect):
    (words,), _ = inspect(write([ITEMS, *np.where(RANKS < 3, RANKS, 5)]))
    np.testing.assert_array_equal(load(words).ranks, np.minimum(RANKS, 3))


def test_faulty_rows_in_one_column_do_not_change_the_question(inspect):
    cells = np.column_stack([RANKS, np.full(40, 6)])
    cells[:4, -1] = [23, 31, 45, 52]
    (words,), text = inspect(write([[*ITEMS, "Acorn"], *cells]))
    np.testing.assert_array_equal(load(words).ranks[4:], cells[4:])
    assert "4 faulty rows were treated as unanswered: line 2, 3, 4, 5." in text


def test_a_first_choice_without_a_number_beside_boxes_for_text(inspect):
    header = ["Which is your highest priority?", "Other", "And your second priority?", "Other"]
    rows = [[names[0], "", names[1], "", names[2]] for names in NAMED]
    rows[3][1] = "Acorn"
    (words,), _ = inspect(write([[*header, "Your third choice (optional)"], *rows]))
    np.testing.assert_array_equal(ranks_of(load(words)), np.minimum(RANKS, 4))


@pytest.mark.parametrize("names", [["$5.00", "$7.50", "$9.00"], ["Ames", "Bell"]])
def test_positions_of_amounts_or_of_two_names(inspect, names):
    orders = RANKS[:, : len(names)].argsort(axis=1)
    header = [f"Treasurer [{word}]" for word in ("First", "Second", "Third")]
    (words,), _ = inspect(write([header[: len(names)], *np.array(names)[orders]]))
    np.testing.assert_array_equal(load(words).ranks, orders.argsort(axis=1) + 1)


def test_a_lone_worst_after_the_positions_is_named_and_is_no_covariate(inspect):
    header = ["Favourite", "Second favourite", "Least favourite"]
    (words,), text = inspect(write([header, *([*order[:2], order[4]] for order in NAMED)]))
    np.testing.assert_array_equal(ranks_of(load(words)), np.minimum(RANKS, 3))
    assert ("--covariates" in words, "'Least favourite' is not used" in text) == (False, True)


def test_ranks_and_ratings_that_alternate(inspect):
    header = [f"{item}_{what}" for item in ITEMS for what in ("rank", "rating")]
    lines, _ = inspect(write([header, *np.stack([RANKS, STARS], axis=2).reshape(40, -1)]))
    found = [before(load(words).ranks).tolist() for words in lines]
    assert found == [before(RANKS).tolist(), before(6 - STARS).tolist()]


def test_positions_without_their_first_get_no_line(inspect):
    lines, text = inspect(write([["Choice 2", "Choice 3"], *(names[1:3] for names in NAMED)]))
    assert (lines, "Only the positions 2, 3" in text) == ([], True)


@pytest.mark.parametrize("name", ["None", "No preference", "Not enough seats", "under", "X"])
def test_a_value_that_stands_in_every_position_is_an_item(inspect, name):
    rows = [[name if item == "Pecan" else item for item in names[:3]] for names in NAMED]
    (words,), _ = inspect(write([["1st choice", "2nd choice", "3rd choice"], *rows]))
    data = load(words)
    np.testing.assert_array_equal(data.ranks[:, data.items.index(name)], np.minimum(RANKS[:, 3], 4))


def test_short_marks_and_several_names_in_a_cell(inspect):
    rows = [names[:3] for names in NAMED]
    rows[0][1], rows[1][1], rows[2][1:] = "over", "Almond|Pecan", ["under", "under"]
    (words,), _ = inspect(write([["Rank 1", "Rank 2", "Rank 3"], *rows]))
    expected = np.minimum(RANKS, np.array([2] * 3 + [4] * 37)[:, None])
    np.testing.assert_array_equal(ranks_of(load(words)), expected)


def test_what_is_neither_a_question_nor_a_covariate(inspect):
    rng = np.random.default_rng(1)
    noise = {
        "Finished": [1] * 40,
        "Status": [2] * 40,
        "Meals": [
            ";".join(rng.permutation(list("ABCD"))[: rng.integers(1, 4)]) + ";" for _ in RANKS
        ],
        "Display Order: nuts": ["|".join(map(str, rng.permutation(5) + 1)) for _ in RANKS],
        **{f"eats.{item}": rng.integers(0, 2, 40) for item in ITEMS},
        **{f"Industry #{k}": [f"firm {n}" for n in rng.integers(0, 90, 40)] for k in (1, 2, 3)},
        "start": [f"2025-03-10T10:{minute:02}:00" for minute in range(40)],
        "_index": range(1, 41),
        "has_duplicate_rank": rng.integers(0, 2, 40),
    }
    rows = people(np.column_stack([RANKS, *map(list, noise.values())]))
    (words,), _ = inspect(write([["id", *ITEMS, *noise, "age"], *rows]))
    data = load(words)
    assert (data.items, [covariate.name for covariate in data.covariates]) == (
        tuple(ITEMS),
        ["age"],
    )


def test_a_long_table_has_a_line_for_each_question(inspect):
    lines, _ = inspect(exports.long_traits())
    assert [ranks_of(load(words)).tolist() for words in lines] == [
        RANKS.tolist(),
        (6 - RANKS).tolist(),
    ]


def test_long_ballots_with_marks(inspect):
    rows = [
        [who, k + 1, name] for who, names in enumerate(NAMED) for k, name in enumerate(names[:3])
    ]
    rows[2][2], rows[4][2] = "$UNDERVOTE", "$OVERVOTE"
    (words,), _ = inspect(write([["ballot_id", "rank", "choice"], *rows]))
    expected = np.minimum(RANKS, np.array([3, 1] + [4] * 38)[:, None])
    np.testing.assert_array_equal(ranks_of(load(words)), expected)


@pytest.mark.parametrize(
    "header",
    [
        lambda item, rank: [f"Choice_{rank}_1:Mayor, 2024:{rank}:Vote For 1:{item}:NON"],
        lambda item, rank: ["", "Mayor (Vote For=1)", f"{item}({rank})", "NON"],
    ],
    ids=["Clear Ballot", "Dominion"],
)
def test_grids_of_marks(inspect, header):
    cells = [(item, rank) for rank in (1, 2, 3) for item in range(5)]
    top = [
        list(line)
        for line in zip(*(header(ITEMS[item], rank) for item, rank in cells), strict=True)
    ]
    first = ["CvrNumber"] if len(top) == 1 else ["Election", "", "", "CvrNumber"]
    top[0][0] = top[0][0] or "5.10"
    rows = [
        [who, *(int(ranking[item] == rank) for item, rank in cells)]
        for who, ranking in enumerate(RANKS)
    ]
    (words,), _ = inspect(write([*([a, *b] for a, b in zip(first, top, strict=True)), *rows]))
    np.testing.assert_array_equal(ranks_of(load(words)), np.minimum(RANKS, 4))


def test_a_later_sheet_is_read_if_the_first_has_no_question(inspect):
    with pytest.importorskip("xlsxwriter").Workbook("export.xlsx") as book:
        for name, rows in (("About", [["key", "text"], ["a", "b"]]), ("Data", [ITEMS, *RANKS])):
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    np.testing.assert_array_equal(load(inspect("export.xlsx")[0][0]).ranks, RANKS)


@pytest.mark.parametrize(
    "export", [*exports.COMPLETE, exports.maxdiff_wide, exports.maxdiff_long, exports.tricot]
)
def test_python_and_json_have_the_same_findings(inspect, capsys, export):
    main(["inspect", path := export(), "--json"])
    (printed,) = json.loads(capsys.readouterr().out)["questions"]
    found = bmmx.inspect(path)
    assert printed.items() >= found.to_dict()["questions"][0].items()
    (question,) = found.questions
    assert question.call in str(found)
    for data in (eval(question.call), load(shlex.split(printed["command"])[1:])):
        assert data.items == question.data.items
        for name in ("ranks", "pairs", "assessors"):
            np.testing.assert_array_equal(getattr(data, name), getattr(question.data, name))


def test_a_frame_is_inspected_too():
    frame = pl.DataFrame(people(RANKS), schema=["id", *ITEMS, "age"], orient="row")
    (question,) = bmmx.inspect(frame).questions
    np.testing.assert_array_equal(eval(question.call).ranks, RANKS)


def test_the_reading_can_be_checked_at_a_glance(inspect):
    rows = [[1, 2, 3, "No answer"], [1, 2, 3, "No answer"], [2, 1, 2, 4], *[[1, 2, 3, 4]] * 9]
    (words,), text = inspect(write([["tea", "gin", "rum", "<ale>"], *rows]))
    glance = [
        "tea: 1 | gin: 2 | rum: 3 | <ale>: No answer",
        "tea > gin > rum > <ale>",
        "tea: 2 | gin: 1 | rum: 2 | <ale>: 4",
        "gin > tea = rum > <ale>",
    ]
    assert "Line 2: {} read as: {} Line 4: {} read as: {}".format(*glance) in text
    assert "Most liked: 'tea', 'gin' Least liked: '<ale>', 'rum'" in text
    quiet_fit(load(words), warmup=20, draws=20).save("fit.bmmx")
    assert main(["report", "fit.bmmx"]) == 0
    assert "tea: 1" not in Path("fit.html").read_text("utf-8")
    assert main(["report", "fit.bmmx", "--examples"]) == 0
    page = Path("fit.html").read_text("utf-8").replace("&gt;", ">").replace("&lt;ale", "<ale")
    assumed = ["Unranked items come after the ranked ones", "Items that share a rank are tied"]
    liked = "Most liked on average: “tea” and “gin”. Least liked: “<ale>” and “rum”."
    for part in (*glance, *assumed, liked):
        assert part in page


@pytest.mark.parametrize(
    "headers",
    [
        ["Voeux1", "Voeux2", "Voeux3"],
        ["Erstwunsch", "Zweitwunsch", "Drittwunsch"],
        ["1. Wahl", "2. Wahl", "3. Wahl"],
        ["Primera opción", "Segunda opción", "Tercera opción"],
        ["1ª opção", "2ª opção", "3ª opção"],
        ["Premier choix", "Deuxième choix", "Troisième choix"],
        ["第1希望", "第2希望", "第3希望"],
        ["第一志愿", "第二志愿", "第三志愿"],
        ["1순위", "2순위", "3순위"],
    ],
)
def test_positions_in_other_languages(inspect, headers):
    rows = people([order[2::-1] for order in NAMED])
    (words,), _ = inspect(write([["id", *headers[::-1], "age"], *rows]))
    np.testing.assert_array_equal(ranks_of(load(words)), np.minimum(RANKS, 4))


def test_translated_items_are_remarked_on(inspect):
    rows = people([[f"{name}e" for name in order] for order in NAMED[:3]] + NAMED[3:])
    (words,), text = inspect(write([["id", *(f"Rank {n}" for n in range(1, 6)), "age"], *rows]))
    assert "If they are translations, give every name its item with --codes" in text
    codes = [f"{item}{end}={item}" for item in ITEMS for end in ("", "e")]
    np.testing.assert_array_equal(ranks_of(load([*words, "--codes", *codes])), RANKS)


def test_items_with_a_forms_default_names(inspect):
    cells = [["".join(f"Option {item + 1};" for item in order)] for order in ORDERS]
    (words,), _ = inspect(write([["id", "Question", "age"], *people(cells)]))
    np.testing.assert_array_equal(load(words).ranks, RANKS)


def test_lists_without_a_header_lose_no_row_to_one(inspect):
    rows = [[f"p{at}", *order[: 2 + at % 4]] for at, order in enumerate(NAMED)]
    lines, text = inspect(write([rows[3], *rows[4:]]))
    assert not lines
    assert "--header-line 0 if the file has none" in text


def test_grids_whose_repeated_headers_were_numbered(inspect):
    headers = [f"Rate these [{item}]{end}" for end in (".1", ".2") for item in ITEMS]
    rows = people(np.hstack([STARS, 6 - STARS]).tolist())
    (one, other), _ = inspect(write([["id", *headers, "age"], *rows]))
    assert (before(load(one).ranks) == before(6 - STARS)).all()
    assert (before(load(other).ranks) == before(STARS)).all()


@pytest.mark.parametrize(
    ("question", "cells"),
    [
        ("Which do you buy?", np.array(["Yes", "No", "Oui", "Non", "N/A"])[STARS - 1]),
        ("Was kaufen Sie?", np.array(["Ja", "Nein", "Keine Antwort"])[STARS % 3]),
        ("Rate your stock: # of bags", STARS),
    ],
)
def test_ticks_in_two_languages_and_counts_are_no_ratings(inspect, question, cells):
    name = "# of {}" if "#" in question else "{}"
    headers = [f"{question} [{name.format(item)}]" for item in ITEMS]
    assert "no ranking question" in inspect(write([["id", *headers, "age"], *people(cells)]))[1]


def test_the_time_of_sending_is_no_covariate_in_any_language(inspect):
    rows = [[f"2024-03-{10 + at % 9} 9:{10 + at}:00", *row] for at, row in enumerate(people(RANKS))]
    (words,), _ = inspect(write([["Zeitstempel", "id", *ITEMS, "age"], *rows]))
    assert [covariate.name for covariate in load(words).covariates] == ["age"]


def test_zeros_among_empty_cells_mark_the_items_on_offer(inspect):
    marks = np.full((40, 3, 5), "", dtype=object)
    expected = set()
    for who, task in np.ndindex(40, 3):
        best, *between, worst = exports.by_liking(who, exports.TASKS[who, task])
        marks[who, task, [best, *between, worst]] = [1, 0, 0, -1]
        expected |= {(who, best, item) for item in (*between, worst)}
        expected |= {(who, item, worst) for item in between}
    headers = [f"set{task}alt{item}" for task in (1, 2, 3) for item in range(1, 6)]
    (words,), _ = inspect(write([["id", *headers, "age"], *people(marks.reshape(40, -1))]))
    data = load(words)
    assert data.items == ("alt1", "alt2", "alt3", "alt4", "alt5")
    assert set(map(tuple, data.pairs.tolist())) == expected


def test_a_header_of_hundreds_of_lines(inspect):
    question = "Rank these\n" + "p { margin: 0; color: red; }\n" * 60
    (words,), _ = inspect(grid(question, RANKS))
    np.testing.assert_array_equal(ranks_of(load(words)), RANKS)


def test_variables_with_labels_of_their_own_are_no_ranks(inspect):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = pytest.importorskip("pandas").DataFrame(RANKS, columns=[f"q{n}" for n in range(1, 6)])
    labels = {name: {1.0: f"Lives in {name}"} for name in frame.columns}
    pyreadstat.write_sav(frame, "survey.sav", variable_value_labels=labels)
    assert "holding its rank" not in inspect("survey.sav")[1]


@pytest.mark.parametrize("header", ["1st course: {}", "3. Priorität {}"])
def test_one_number_in_every_header_is_no_position(inspect, header):
    (words,), _ = inspect(write([["id", *map(header.format, ITEMS), "age"], *people(RANKS)]))
    np.testing.assert_array_equal(load(words).ranks, RANKS)


def test_an_item_that_nobody_ranked_is_kept_at_either_end(inspect):
    rows = [
        [100 + at, "", *np.where(ranking < 4, ranking, ""), ""] for at, ranking in enumerate(RANKS)
    ]
    (words,), _ = inspect(write([["id", "Acorn", *ITEMS, "Beechnut"], *rows]))
    assert load(words).items == ("Acorn", *ITEMS, "Beechnut")


def test_totals_of_different_scales_are_no_grid(inspect):
    rows = people(STARS[:, :3] * [1, 4, 9])
    lines, _ = inspect(write([["id", "mood_score", "sleep_score", "quiz_score", "age"], *rows]))
    assert not lines


def test_a_typo_does_not_part_the_best_from_the_worst(inspect):
    rows = people([[*order[:3], "A", "C"] for order in NAMED])
    header = ["id", "item_a", "item_b", "item_c", "softness best", "sofness worst", "age"]
    (words,), _ = inspect(write([header, *rows]))
    np.testing.assert_array_equal(ranks_of(load(words)), np.where(RANKS < 4, RANKS, 0))


def test_a_semicolon_that_ends_every_line_is_no_separator(tmp_path):
    (path := tmp_path / "s.csv").write_text("a,b,note;\n1,2,x;\n2,1,y;\n", "utf-8")
    assert bmmx.read_table(path)["b"].to_list() == [2, 1]


def test_no_preference_in_one_word_is_no_item(inspect):
    rows = people([["noprefs", "", ""], *(order[:3] for order in NAMED[1:])])
    (words,), _ = inspect(write([["id", "choice 1", "choice 2", "choice 3", "age"], *rows]))
    assert sorted(load(words).items) == sorted(ITEMS)


def test_a_box_for_text_in_a_grid_and_a_tools_own_code(inspect):
    headers = [f"How important are these? [{item}]" for item in (*ITEMS, "Further")]
    headers += ["lastpage. Letzte Seite"]
    rows = [
        [*np.take(SCALE, stars - 1), f"Note {at % 3}", at % 4] for at, stars in enumerate(STARS)
    ]
    (words,), _ = inspect(write([["id", *headers, "age"], *people(rows)]))
    data = load(words)
    assert (before(ranks_of(data)) == before(6 - STARS)).all()
    assert [covariate.name for covariate in data.covariates] == ["age"]
