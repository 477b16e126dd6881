import io
import json
import os
import struct
import tracemalloc
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from bmmx.errors import DataError
from bmmx.fitting.load import load
from bmmx.options import PaperKernel
from bmmx.posterior import Posterior
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic_fits import assert_same_record, make_record, with_data, with_draws


@pytest.fixture(scope="module")
def record():
    record = make_record(
        chains=2, draws=5, items=["thé", "寿司", "a/b"], assessors=4, seed=2**64 - 1
    )
    record = with_data(record, assessors=np.array(["ann", "bø", "=1+1", "d"]))
    settings = replace(record.settings, kernel=PaperKernel(leap_size=2))
    return replace(record, settings=settings, acceptance={"mode jump": np.array([0.2, np.nan])})


@pytest.fixture(scope="module")
def saved(record, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "fit.bmmx"
    Posterior(record).save(path)
    return path


def as_npy(array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    return buffer.getvalue()


def header_only(shape, descr="<f8"):
    buffer = io.BytesIO()
    header = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer, header)
    return buffer.getvalue()


def altered(saved, members=(), edit=None):
    """A copy with some members replaced (or removed, by None) and its manifest edited."""
    with zipfile.ZipFile(saved) as archive:
        contents = {name: archive.read(name) for name in archive.namelist()}
    if edit:
        manifest = json.loads(contents["manifest.json"])
        edit(manifest)
        contents["manifest.json"] = json.dumps(manifest)
    path = saved.with_name("altered.bmmx")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (contents | dict(members)).items():
            if content is not None:
                archive.writestr(name, content)
    return path


def refusal(path, error=DataError):
    """The message of the refusal, which must come before any large allocation."""
    tracemalloc.start()
    try:
        with pytest.raises(error) as caught:
            load(path)
        assert tracemalloc.get_traced_memory()[1] < 4e6
    finally:
        tracemalloc.stop()
    assert path.name in str(caught.value)
    return str(caught.value)


def test_a_loaded_fit_equals_the_saved_one(record, saved):
    loaded = load(str(saved))
    assert_same_record(loaded.record, record)
    assert not loaded.draws.alpha.flags.writeable


def test_the_same_fit_gives_the_same_bytes(saved, tmp_path):
    load(saved).save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == saved.read_bytes()


def test_numpy_alone_reads_the_arrays(record, saved):
    with np.load(saved, allow_pickle=False) as arrays:
        np.testing.assert_array_equal(arrays["draws/rho"], record.draws.rho)


def test_a_failed_save_leaves_the_old_file_and_nothing_else(record, tmp_path, monkeypatch):
    path = tmp_path / "fit.bmmx"
    path.write_text("old", "utf-8")

    def disk_full(descriptor):
        raise OSError("No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        Posterior(record).save(path)
    assert [(p.name, p.read_text("utf-8")) for p in tmp_path.iterdir()] == [("fit.bmmx", "old")]


@pytest.mark.skipif(os.name != "posix", reason="needs links and file modes")
def test_saving_over_a_file_keeps_its_link_and_its_privacy(record, tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    Posterior(record).save(link)
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert load(target).seed == record.settings.seed


def test_bad_paths_are_named(record, tmp_path):
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        Posterior(record).save(tmp_path / "absent" / "fit.bmmx")
    with pytest.raises(IsADirectoryError, match="Give a file name"):
        Posterior(record).save(tmp_path)
    with pytest.raises(FileNotFoundError, match="absent"):
        load(tmp_path / "absent")


def test_other_files_are_refused(saved, tmp_path):
    for content in (b"", b"tea,coffee\n1,2\n"):
        (tmp_path / "survey.csv").write_bytes(content)
        assert "not a saved bmmx fit" in refusal(tmp_path / "survey.csv")
    assert "not a saved bmmx fit" in refusal(altered(saved, {"manifest.json": None}))
    assert "not a saved bmmx fit" in refusal(altered(saved, {"manifest.json": "[]"}))


def test_a_newer_file_asks_for_an_upgrade(saved):
    message = refusal(altered(saved, edit=lambda m: m.update(version=99, novelty=True)))
    assert "newer bmmx, in format version 99" in message


@pytest.mark.parametrize(
    ("member", "content", "problem"),
    [
        ("draws/rho", None, "draws/rho.npy is missing"),
        ("draws/error_rate", np.zeros((2, 5)), "does not account for"),
        ("draws/alpha", b"nonsense", "no valid .npy header"),
        ("draws/alpha", np.full((2, 5, 3), None), "must hold <f8"),
        ("draws/alpha", np.ones((2, 5, 4)), "the manifest implies"),
        ("draws/alpha", header_only((10**6, 10**6, 3)), "the manifest implies"),
        ("label_weights", header_only((2, 5, 3, 10**11), "<f4"), "does not fit its shape"),
        ("data/assessors", header_only((4,), "<U400000000"), "does not fit its shape"),
        ("data/assessors", np.full(4, 2**30, np.uint32).tobytes(), "id is not text"),
        ("draws/alpha", np.full((2, 5, 3), np.nan), "alpha is out of range"),
        ("label_weights", np.zeros((2, 5, 3, 2), np.float32), "does not fit the covariates"),
        ("draws/tau", np.full((2, 5, 3), 0.5), "tau do not sum to one"),
        ("draws/rho", np.full((2, 5, 3, 3), 2, np.int32), "not a ranking"),
        ("memberships", np.tile([2.0, -1, 0], (4, 1)), "memberships do not sum"),
        ("chain_labels", np.full((2, 4), 3, np.uint8), "chain_labels is out of range"),
        ("data/ranks", np.full((4, 3), 9, np.uint16), "not valid as 'complete'"),
        ("data/covariates/0", np.full(4, np.inf), "'age' is out of range"),
        ("data/covariates/1", np.full(4, 3, np.int32), "'region' is out of range"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_array_is_named(saved, member, content, problem):
    if problem == "id is not text":
        content = header_only((4,), "<U1") + content
    content = as_npy(content) if isinstance(content, np.ndarray) else content
    assert problem in refusal(altered(saved, {f"{member}.npy": content}))


@pytest.mark.parametrize(
    ("kind", "row", "valid"),
    [
        ("tiers", [0, 1, 1], True),
        ("tiers", [1, 3, 3], False),
        ("tiers", [2, 2, 2], False),
        ("gaps", [0, 0, 3], True),
        ("gaps", [1, 3, 1], True),
        ("gaps", [1, 1, 2], False),
        ("gaps", [0, 3, 3], False),
    ],
)
def test_incomplete_ranks_must_allow_a_ranking(saved, kind, row, valid):
    ranks = {"data/ranks.npy": as_npy(np.array([row] * 4, np.uint16))}
    path = altered(saved, ranks, lambda m: m.update(kind=kind))
    if valid:
        assert load(path).data.ranks[0].tolist() == row
    else:
        assert f"not valid as {kind!r}" in refusal(path)


@pytest.mark.parametrize("pairs", [[[4, 0, 1]], [[0, 0, 3]], [[0, 1, 1]], [[1, 0, 1], [0, 0, 1]]])
def test_bad_pairs_are_refused(saved, pairs):
    members = {
        "data/ranks.npy": as_npy(np.empty((4, 0), np.uint16)),
        "data/pairs.npy": as_npy(np.array(pairs, np.uint32)),
    }
    assert "its pairs" in refusal(altered(saved, members, lambda m: m.update(kind="pairs")))


@pytest.mark.parametrize(
    ("edit", "problem"),
    [
        (lambda m: m.update(n_assessors=10**12), "n_assessors must be"),
        (lambda m: m.update(n_assessors=10**8), "the manifest implies"),
        (lambda m: m.update(items=["a", "a", "b"]), "items must not repeat"),
        (lambda m: m.update(items=["a", "\ud800", "b"]), "surrogates"),
        (lambda m: m.update(version="1"), "version must be"),
        (lambda m: m["settings"].update(error_model="bernoulli"), "no pairs"),
        (lambda m: m.pop("kind"), "with the keys"),
        (lambda m: m["settings"].update(draws=10**10), "chains * draws"),
        (lambda m: m["settings"].update(distance="euclid"), "distance must be"),
        (lambda m: m["settings"].update(similarity={"type": "eval"}), "similarity's type"),
        (lambda m: m["settings"]["priors"].update(psi=-1), "psi must be"),
    ],
)
def test_a_bad_manifest_is_named(saved, edit, problem):
    assert problem in refusal(altered(saved, edit=edit))


@pytest.fixture(scope="module")
def saved_with_findings(tmp_path_factory):
    path, posterior = tmp_path_factory.mktemp("found") / "fit.bmmx", Posterior(make_record())
    posterior.findings.work_out("overlaps", "structure", "resamples")
    posterior.save(path)
    return path


@pytest.mark.parametrize(
    ("member", "change", "problem"),
    [
        ("stability", lambda values: values + 2, "stability is out of range"),
        ("rho", lambda values: 0 * values, "no ranking"),
        ("rho", lambda values: values[:, :0], "no ranking"),
        ("rows", lambda values: values + 1, "rows are out of range"),
        ("members", lambda values: np.nan * values, "weight is out of range"),
    ],
)
def test_bad_findings_are_named(saved_with_findings, member, change, problem):
    with np.load(saved_with_findings) as arrays:
        changed = {f"findings/{member}.npy": as_npy(change(arrays[f"findings/{member}"]))}
    assert problem in refusal(altered(saved_with_findings, changed))


@pytest.mark.parametrize(
    ("part", "values"),
    [
        ("structure", {"kind": "tribes"}),
        ("structure", {"grounds": ""}),
        ("resamples", {"scale": 9}),
    ],
)
def test_bad_findings_in_the_manifest_are_named(saved_with_findings, part, values):
    path = altered(saved_with_findings, edit=lambda m: m["findings"][part].update(values))
    assert next(iter(values)) in refusal(path)


def test_an_oversized_or_deep_manifest_is_refused(saved):
    assert "the limit is" in refusal(altered(saved, {"manifest.json": b" " * (2**25 + 1)}))
    assert "not valid JSON" in refusal(altered(saved, {"manifest.json": "[" * 10**5}))


def test_a_zip_directory_that_overstates_a_size_is_refused(saved, tmp_path):
    content = bytearray(saved.read_bytes())
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 2**31)
    (tmp_path / "lying.bmmx").write_bytes(content)
    assert "more bytes than the file can hold" in refusal(tmp_path / "lying.bmmx")


def test_a_fit_too_large_for_memory_is_refused_unread(tmp_path, monkeypatch):
    record = make_record(chains=1, draws=1, clusters=1, items=50)
    arrays = {k: v.repeat(100_000, axis=1) for k, v in vars(record.draws).items() if v is not None}
    record = replace(
        with_draws(record, **arrays),
        settings=replace(record.settings, draws=100_000),
        label_weights=record.label_weights.repeat(100_000, axis=1),
    )
    Posterior(record).save(tmp_path / "large.bmmx")
    monkeypatch.setattr("bmmx.memory.available_bytes", lambda: 2**20)
    assert "GiB" in refusal(tmp_path / "large.bmmx", MemoryError)


@settings(max_examples=300)
@given(st.integers(0, 10**6), st.integers(1, 255), st.booleans())
def test_any_damage_is_refused_or_harmless(record, saved, place, flip, cut):
    content = bytearray(saved.read_bytes())
    place %= len(content)
    content[place] ^= flip
    path = saved.with_name("damaged.bmmx")
    path.write_bytes(content[:place] if cut else content)
    try:
        loaded = load(path)
    except DataError:
        return
    assert_same_record(loaded.record, record)
