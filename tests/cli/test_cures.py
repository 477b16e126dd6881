"""Each option that an error names as its cure, when it is given, leads to the right data."""

import re
import shlex
from pathlib import Path

import bmmx
import polars as pl
import pytest
from bmmx.cli import terminal
from bmmx.data.glance import order_of
from exports import load

FINE = "a,b,c\n1,2,3\n2,1,3\n"
BALLOTS = "1st,2nd,3rd\na,b,c\nb,a,c\n"
LONG = "--layout long --assessor u --item i"
PICKS = "--layout best-worst --best b1 b2 --worst w1 w2"
FILES = {
    "one.csv": "Set,Item1,Item2,Item3\n1,2,3,1\n2,3,1,2\n",
    "two.csv": "Version,Set,I1,I2\n1,1,a,b\n1,2,b,c\n2,1,a,c\n2,2,b,a\n",
    "people.csv": "u,age\n1,30\n2,40\n",
}
# The file, the options, the cure's words, the options that follow it ("+" to add those words), and
# the last person's order.
CURES = [
    (FINE + "1,9,2", "--unranked below", "--missing 9", "+", "a > c > b"),
    (FINE + "1,NC,2", "--unranked below", "--missing 'NC'", "+", "a > c > b"),
    (FINE + "2,2,1", "", "--ties", "+", "c > a = b"),
    (FINE + ",1,", "", "--unranked below", "+", "b > a = c"),
    (FINE + ",2,1", "", "--unranked unseen", "+", "c > b"),
    (FINE + "3,,", "--unranked below", "--unranked gaps", "+", "a at rank 3"),
    (FINE + "3,1,", "--unranked below", "--skipped close", "+", "b > a > c"),
    ("a,b,c,d\n1,4,4,", "--ties --unranked gaps", "--unranked unseen", "+", "a > b = c"),
    ("a,b,c\n3,3,1\n2,3,2", "", "--layout scores", "+", "b > a = c"),
    ("a,b\n1.2,1.7", "", "--layout scores", "+", "b > a"),
    ("a,b\ntrue,false", "", "--layout scores", "+", "a > b"),
    (
        "a,b\ntop,low",
        "--header-line 1",
        "--rank-labels",
        "--header-line 1 --rank-labels top low",
        "a > b",
    ),
    (
        "a,b\n1 (worst),2 (best)",
        "",
        "--rank-labels",
        "--rank-labels '2 (best)' '1 (worst)'",
        "b > a",
    ),
    ("a,b,age\n2,1,40", "", "--items", "--items a b", "b > a"),
    ("first,second\n2,1", "", "--layout orderings", "+", "2 > 1"),
    (
        BALLOTS + "c,overvote,a",
        "--layout orderings --unranked below",
        "--overvote end",
        "+",
        "c > a = b",
    ),
    (
        BALLOTS + "c,a|b,a",
        "--layout orderings --unranked below",
        "--overvote skip",
        "+",
        "c > a > b",
    ),
    (
        BALLOTS + "c,c,a",
        "--layout orderings --unranked below --skipped close",
        "--repeated first",
        "+",
        "c > a > b",
    ),
    (
        BALLOTS + "c,none,none",
        "--layout orderings --unranked below",
        "--missing 'none'",
        "+",
        "c > a = b",
    ),
    (
        "1st,2nd,3rd\na,b,\nb,,a",
        "--layout orderings --unranked gaps",
        "--skipped close",
        "+",
        "b > a",
    ),
    (
        "1st,2nd\n1,2\n2,9",
        "--layout orderings --codes 1=a 2=b --unranked below",
        "--missing",
        "--layout orderings --codes 1=a 2=b --unranked below --missing 9",
        "b > a",
    ),
    (
        "x,y\n1,a>b>c\n2,c>a>b\n3,b>c>a",
        "--layout orderings --positions y",
        "--delimiter '>'",
        "+",
        "b > c > a",
    ),
    (
        "x,y\n1,a>b>c\n2,c>a=b",
        "--layout orderings --positions y --delimiter '>'",
        "--ties",
        "+",
        "c > a = b",
    ),
    ("a,b\n1st,2nd\n2nd,1st", "--layout orderings", "--layout ranks", "+", "b > a"),
    (
        "best,worst\na,b\nc,d",
        "--layout orderings --unranked below",
        "--layout best-worst",
        "--layout best-worst --best best --worst worst",
        "c at rank 1, d at rank 4",
    ),
    ("u,i,r\n1,a,2\n1,b,1", "--assessor u", "--layout long", f"{LONG} --rank r", "b > a"),
    (
        "u,i,q,r\n1,a,x,1\n1,b,x,2\n1,a,y,2\n1,b,y,1",
        f"{LONG} --rank r",
        "--where",
        f"{LONG} --rank r --where q=y",
        "b > a",
    ),
    ("u,i,r\n1,a,1\n1,undervote,2\n1,b,3", f"{LONG} --rank r", "--skipped close", "+", "a > b"),
    (
        "u,t,i,r\n1,1,a,1\n1,1,b,-1\n1,2,b,1\n1,2,a,-1",
        f"{LONG} --score r",
        "--layout best-worst",
        "--layout best-worst --assessor u --task t --item i --choice r",
        "a > b | b > a",
    ),
    (
        "x,y,won\na,b,0",
        "--layout pairs --first x --second y --outcome won",
        "--outcomes",
        "--layout pairs --first x --second y --outcome won --outcomes 1 0",
        "b > a",
    ),
    (
        "u,x,y,b,w\n1,p,q,p,q\n1,q,r,r,q",
        "--layout best-worst --assessor u --best b --worst w",
        "--shown",
        "--layout best-worst --assessor u --best b --worst w --shown x y",
        "p > q | r > q",
    ),
    (
        "u,t,i,r\n1,1,a,4\n1,1,b,5",
        "--layout best-worst --assessor u --task t --item i --choice r",
        "--outcomes",
        "--layout best-worst --assessor u --task t --item i --choice r --outcomes 5 4",
        "b > a",
    ),
    (
        "b1,w1,b2,w2\n1,2,1,2",
        PICKS,
        "--design",
        f"{PICKS} --design one.csv --picks items",
        "1 > 3 > 2 | 1 > 3 > 2",
    ),
    (
        "b1,w1,b2,w2\n1,2,1,2",
        f"{PICKS} --design one.csv",
        "--picks positions",
        "+",
        "2 > 1 > 3 | 3 > 2 > 1",
    ),
    (
        "v,b1,w1,b2,w2\n2,c,a,a,b",
        f"{PICKS} --design two.csv",
        "--version",
        f"{PICKS} --design two.csv --version v",
        "c > a | a > b",
    ),
    (
        "x :: a,x :: b,y :: c,y :: d\n1,-1,-1,1",
        "--layout best-worst --marks '*'",
        "--tasks",
        "--layout best-worst --marks '*' --tasks 2",
        "a > b | d > c",
    ),
    ("2,1\n1,2\n2,1", "", "--header-line 0", "+", "column_2 > column_1"),
    ("a b\n1 2\n2 1", "", '--separator " "', "+", "b > a"),
    ("a;b\n1,234;2,100", "--layout scores", '--decimal ","', "+", "b > a"),
    ("a,b,x\n2,1,01/02/2024", "--covariates x", "--dates dmy", "+", "b > a"),
    ("a,b,x\n2,1,#REF!", "--covariates x", "--na '#REF!'", "+", "b > a"),
    ("a,b,n\n2,1,0.5", "--count n", "--weight", "--weight n", "b > a"),
    ("a,b,b\n2,1,7", "--items a b", "col:2 or col:3", "--items a col:2", "b > a"),
    ("a,a,b\n2,7,1", "", "col:1 or col:2", "--items col:1 b", "b > a"),
    ("a,b,x\n1,2,3\n1,2,4\n2,1,?", "--covariates x", "--na '?'", "+", "b > a"),
    (
        "a,b,x\n1,2,3\n1,2,4\n2,1,5+",
        "--covariates x",
        "x:categorical",
        "--covariates x:categorical",
        "b > a",
    ),
    (
        "u,a,b\n1,1,2\n2,1,2\n3,2,1",
        "--assessor u --covariate-file people.csv",
        "--faulty unanswered",
        "+",
        "b > a",
    ),
]
# The file's first and last answers are sound, and the one on line 3 is not.
FAULTS = [
    ("a,b\n1,2\n1,7\n2,1", ""),
    ("a,b\n1,2\n1,1\n2,1", ""),
    ("a,b\n2,1\n2,oops\n1,2", "--layout scores"),
    ("1st,2nd\na,b\nb,b\nb,a", "--layout orderings --header-line 1"),
    ("1st,2nd\na,b\nb,z\nb,a", "--layout orderings --items a b --header-line 1"),
    ("a(1),b(1),a(2),b(2)\n1,0,0,1\n1,0,?,1\n0,1,1,0", "--layout orderings --marks '*'"),
    ("u,i,r\n1,a,1\n2,a,7\n1,b,2\n2,b,1\n3,a,2\n3,b,1", f"{LONG} --rank r"),
    ("w,l\na,b\na,a\nb,a", "--layout pairs --winner w --loser l"),
    ("x,y,o\na,b,a\na,b,z\na,b,b", "--layout pairs --first x --second y --outcome o"),
    ("x,y,m,l\na,b,A,B\na,b,A,A\na,b,B,A", "--layout best-worst --best m --worst l --shown x y"),
    ("m,l\na,b\na,a\nb,a", "--layout best-worst --best m --worst l"),
    (
        "u,t,i,c\n1,1,a,1\n2,1,a,5\n2,1,b,1\n1,1,b,-1\n3,1,a,-1\n3,1,b,1",
        "--layout best-worst --assessor u --task t --item i --choice c",
    ),
    ('2 1\n1 1 2 0\n1 1 1 0\n1 2 1 0\n0\n"a"\n"b"\n"Title"', ""),
]


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in FILES.items():
        Path(name).write_text(content, "utf-8")

    def read(content, options):
        Path("s.csv").write_text(content + "\n", "utf-8")
        return load(["fit", "s.csv", *shlex.split(options)])

    return read


def refusal(read, content, options):
    with pytest.raises(bmmx.DataError) as error:
        read(content, options)
    return terminal.describe(error.value)


@pytest.mark.filterwarnings("ignore::bmmx.DataWarning")
@pytest.mark.parametrize(("content", "options", "cure", "cured", "order"), CURES)
def test_following_a_cure(read, content, options, cure, cured, order):
    assert cure in refusal(read, content, options)
    data = read(content, f"{options} {cure}" if cured == "+" else cured)
    assert order_of(data, len(data) - 1) == order


@pytest.mark.parametrize(("content", "options"), FAULTS)
def test_every_reader_can_pass_a_faulty_row(read, content, options):
    assert "--faulty unanswered" in refusal(read, content, options)
    data = read(content, f"{options} --faulty unanswered")
    orders = [
        re.sub(r" at rank \d", "", order_of(data, who)).replace(",", " >") for who in range(3)
    ]
    assert orders in (["a > b", "", "b > a"], ["a > b", "a = b", "b > a"])
    assert data.notes == ("1 faulty row was treated as unanswered: line 3.",)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("a,b\n1,2\n1,7\n2,8\n9,1", ""),
        ("a,b,w\n1,2,1\n2,1,-1\n2,1,1", "--weight w"),
        ("a,b,x\n1,2,1\n2,1,z\n2,1,1", "--covariates x:count"),
        ("u,a,b\n1,1,2\n7,1,2\n8,2,1", "--assessor u --covariate-file people.csv"),
    ],
)
def test_it_is_not_offered_where_it_would_not_help(read, content, options):
    assert "--faulty" not in refusal(read, content, options)
    refusal(read, content, f"{options} --faulty unanswered")


def test_people_who_are_not_in_the_covariate_file_are_named(read, capsys):
    options = "--assessor u --covariate-file people.csv --faulty unanswered"
    data = read("u,a,b\n2,1,2\n3,2,1\n1,1,2", options)
    assert str(data.covariates[0].values.tolist()) == "[40.0, nan, 30.0]"
    assert "no row for 1 assessor: 3." in capsys.readouterr().out
    assert data.notes == (
        "The covariate file has no row for 1 assessor, whose covariates are empty.",
    )


def test_faults_of_several_kinds_in_a_large_frame_are_all_counted():
    rows = [[1, 2, 3]] * 50_000
    rows[7], rows[30_000], rows[49_999] = [1, 1, 2], [1, 2, 9], [3, 3, 1]
    data = bmmx.from_ranks(pl.DataFrame(rows, orient="row"), faulty="unanswered")
    assert data.notes == ("3 faulty rows were treated as unanswered: row 8, 30001, 50000.",)
    assert (data.ranks.max(axis=1) == 1).nonzero()[0].tolist() == [7, 30_000, 49_999]
