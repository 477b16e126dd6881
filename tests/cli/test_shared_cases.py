"""Files of kinds that were once misread, each with its right result."""

from collections import Counter

import numpy as np
import polars as pl
import pytest
from exports import before, load

N_QUESTIONS = {"twin_headers": 2, "long_traits": 2, "bw_columns": 0, "two_questions": 0}
CODES = ["--codes", "1=Plum", "2=Fig", "3=Quince", "4=Lime"]


def assert_is_expected(data, expected):
    if expected.columns == ["assessor", "winner", "loser"]:
        found = [
            (str(data.assessors[who]), data.items[a], data.items[b]) for who, a, b in data.pairs
        ]
        assert Counter(found) == Counter(expected.rows())
        return
    assert sorted(data.items) == sorted(expected.columns[1:])
    assert data.assessors.astype(str).tolist() == expected["assessor"].to_list()
    ranks = expected.select(data.items).cast(pl.Int64).fill_null(0).to_numpy()
    if data.kind == "gaps":
        np.testing.assert_array_equal(data.ranks, ranks)
        return
    # An empty cell is an item that was unseen, or one that comes after all the others.
    is_known = (data.ranks > 0)[:, :, None] & (data.ranks > 0)[:, None, :]
    assert (data.ranks > 0)[ranks > 0].all()
    assert (before(data.ranks) == before(ranks))[is_known].all()


@pytest.mark.parametrize("folder", ["misread", "exports"])
def test_each_gives_its_result_and_no_other_question(inspect, data_dir, folder):
    files = [
        path for path in (data_dir.parent / "cases" / folder).iterdir() if len(path.suffixes) == 1
    ]
    assert len(files) >= 14
    for path in sorted(files):
        lines, _ = inspect(path)
        assert len(lines) == N_QUESTIONS.get(path.stem, 1), path.name
        if lines:
            data = load(lines[0] + CODES * (path.stem == "limesurvey_codes"))
            expected = pl.read_csv(path.with_suffix(".expected.csv"), infer_schema=False)
            print(path.name)
            assert_is_expected(data, expected)
            assert not any(
                covariate.name.startswith(("_", "grows", "start")) for covariate in data.covariates
            )
