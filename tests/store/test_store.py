import os
import shutil
import stat
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import DATA, forging, put, uniform
from hypothesis import given
from hypothesis import strategies as st

import mpicpd
from mpicpd.runtime.checkpoints import Checkpoints
from mpicpd.state.ranges import Ranges
from mpicpd.store import files, image, runfile
from mpicpd.store.runfile import RunFile

positions = st.lists(st.integers(0, 3), max_size=2).map(tuple)


@given(st.lists(st.tuples(positions, positions)), positions)
def test_merged_ranges_hold_what_was_added(added, position):
    gaps = Ranges(Ranges(added)).gaps(((), (9,)))
    assert any(lo <= position < hi for lo, hi in added) != any(
        lo <= position < hi for lo, hi in gaps
    )


def test_the_file_is_plain_hdf5(cli):
    cli("search", "matmul:2,2,2", "--out", "r.h5")
    with h5py.File("r.h5") as file:
        names = ("format_version", "command", "field", "lower", "upper", "complete")
        assert [file.attrs[name] for name in names] == [1, "search", 2, 7, 7, True]
        assert file["input"].shape == (4, 4, 4) and file["cpds/7/factor_0"].shape == (4, 7)
        assert {"version", "command_line", "ranks", "started", "seconds"} <= set(
            file["resumptions/0"].attrs
        )


def test_a_finished_file_prints_its_answer_and_is_left_alone(cli):
    first, content = cli("search", "w:2", "--out", "r.h5"), Path("r.h5").read_bytes()
    assert cli("search", "w:2", "--out", "r.h5").out == first.out
    assert Path("r.h5").read_bytes() == content


@pytest.mark.parametrize(
    "line",
    [
        "search cyclic:2",
        "search w --field 3",
        "search w --rank 2",
        "border w --exponent 2",
        "sweep 2x2x2",
    ],
)
def test_the_file_of_another_question_is_refused_untouched(cli, refused, line):
    cli("search", "w", "--out", "r.h5")
    content = Path("r.h5").read_bytes()
    assert "another run" in refused(*line.split(), "--out", "r.h5")
    assert Path("r.h5").read_bytes() == content


def test_a_file_that_is_not_ours_is_refused_untouched(refused):
    Path("notes.txt").write_text("my notes")
    with h5py.File("data.h5", "w") as file:
        file["x"] = [1]
    before = {name: Path(name).read_bytes() for name in os.listdir()}
    for name in before:
        assert "not a run file" in refused("search", "w", "--out", name)
    assert {name: Path(name).read_bytes() for name in os.listdir()} == before


def test_an_out_that_cannot_be_written_is_reported_before_the_search(refused):
    assert "can't be written" in refused("search", "matmul:3,3,3", "--out", "no/folder/r.h5")


def test_any_cut_or_flipped_bit_falls_back_to_the_previous_checkpoint(caplog):
    mpicpd.search("w", out="r.h5")
    good, random = Path("r.h5").read_bytes(), np.random.default_rng(0)
    flips = [
        (at, 1 << at % 8) for at in (0, 30, 300, 512, *random.integers(len(good), size=2).tolist())
    ]
    for bad in [
        b"",
        good[:10],
        good[:-1],
        *(good[:at] + bytes([good[at] ^ bit]) + good[at + 1 :] for at, bit in flips),
    ]:
        Path("r.h5").write_bytes(bad)
        caplog.clear()
        assert not mpicpd.load("r.h5").complete and "previous checkpoint" in caplog.text


def test_a_damaged_file_resumes_from_its_previous_checkpoint_but_fails_verify(cli, refused):
    cli("search", "w:2", "--out", "r.h5")
    os.truncate("r.h5", 3000)
    assert cli("verify", "r.h5").status == 1
    done = cli("search", "w:2", "--out", "r.h5", "--json")
    assert done.json["upper"] == 8 and "previous checkpoint" in done.err
    os.truncate("r.h5", 3000)
    os.unlink("r.h5.prev")
    assert "damaged" in refused("search", "w:2", "--out", "r.h5")


def test_a_newer_format_is_refused(cli, refused):
    cli("search", "w", "--out", "edited.h5")
    with h5py.File("edited.h5", "r+") as file:
        file.attrs["format_version"] = 99
    cli("search", "w", "--out", "newer.h5")
    with forging("newer.h5") as file:
        file.attrs["format_version"] = image.FORMAT_VERSION + 1
    for name in ("edited.h5", "newer.h5"):
        assert "upgrade" in refused("search", "w", "--out", name)


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("@lower", "3", "/lower should be a whole number"),
        ("@lower", -1, "/lower should be a whole number"),
        ("@field", 6, "power of a prime"),
        ("@shape", [2, 4], "/input should be an array of shape 2 x 4"),
        ("@command", "guess", "/command should be search or"),
        ("@rank", 2, "digest of the question"),
        ("input", np.full((2, 2, 2), 2, np.uint8), "out of range"),
        ("input", np.zeros((2, 2, 2)), "of type uint8"),
        ("input", h5py.ExternalLink("other.h5", "input"), "is a link"),
        ("cpds/3/factor_1", np.zeros((2, 2), np.uint8), "/cpds/3/factor_1"),
        ("cpds/3/factor_3", np.zeros((1, 3), np.uint8), "one too many"),
        ("refutation/completed/hi", np.array([[-1, 4]]), "out of order"),
        ("history", np.full((1, 4), np.nan), "out of range"),
    ],
)
def test_an_invalid_run_is_refused_by_every_reader(cli, refused, path, value, cause):
    cli("search", "w", "--out", "r.h5")
    os.unlink("r.h5.prev")
    with forging("r.h5", question=False) as file:
        put(file, path, value)
    for line in ("show r.h5", "export r.h5 --to json", "search w --out r.h5"):
        assert cause in refused(*line.split())
    assert cli("verify", "r.h5").status == 1


def test_rows_that_no_longer_change_are_written_once(monkeypatch):
    monkeypatch.setattr(runfile, "SEAL_BYTES", 1000)
    tensors, save, inline = uniform(2, (20000, 2, 2, 2), 0), RunFile.save, []

    def watched(self, record):
        save(self, record)
        with h5py.File("r.h5") as file:
            inline.append(len(file["cpds"].get("index", ())))
        assert len(RunFile("r.h5").read().state.answers) == len(record.state.answers)

    monkeypatch.setattr(RunFile, "save", watched)
    monkeypatch.setattr(Checkpoints, "is_due", lambda *_: True)
    result = mpicpd.search(tensors, batch=True, out="r.h5")
    assert max(inline[:-1]) < 30 and inline[-1] == 20000
    assert os.listdir() in (["r.h5"], ["r.h5", "r.h5.prev"], ["r.h5.prev", "r.h5"])
    assert [row.upper for row in mpicpd.load("r.h5")] == [row.upper for row in result]


@pytest.mark.parametrize("links", [True, False])
def test_the_mode_stays_through_a_symlink(cli, monkeypatch, links):
    cli("search", "w:2", "--out", "kept.h5", "--time-limit", 0)
    os.chmod("kept.h5", 0o600)
    os.symlink("kept.h5", "r.h5")
    if not links:
        monkeypatch.setattr(os, "link", lambda *_: os.stat("/no/such/file"))
    assert cli("search", "w:2", "--out", "r.h5").status == 0 and os.path.islink("r.h5")
    assert {stat.S_IMODE(os.stat(name).st_mode) for name in os.listdir()} == {0o600}


def test_a_full_disk_keeps_the_last_good_file_and_the_answer(cli, monkeypatch):
    create = files._create

    def filling(path, like):
        return os.open("/dev/full", os.O_WRONLY) if os.path.exists(like) else create(path, like)

    monkeypatch.setattr(files, "_create", filling)
    monkeypatch.setattr(Checkpoints, "is_due", lambda *_: True)
    done = cli("search", "w:2", "--out", "r.h5", "--json")
    assert (done.status, done.json["complete"]) == (0, True)
    assert done.err.count("No space left") == 1 and not mpicpd.load("r.h5").complete


@pytest.mark.parametrize(
    ("name", "line", "lower", "nodes"),
    [
        ("search", "search matmul:2,3,3 --rank 14 --pruners none", 15, 3514),
        ("sweep", "sweep 3x4x4", 8, None),
        ("border", "border w:2 --exponent 2 --rank 4", None, None),
    ],
)
def test_an_unfinished_file_of_format_1_opens_and_resumes(cli, name, line, lower, nodes):
    """The count of nodes is that of the release that wrote the file: its tree must not change."""
    shutil.copy(DATA / f"format1_{name}.h5", "r.h5")
    before = mpicpd.load("r.h5")
    assert not before.complete and before.stats["fraction_done"] > 0
    after = cli(*line.split(), "--out", "r.h5", "--json").json
    assert after["complete"] and after["lower"] == (
        lower or cli(*line.split(), "--json").json["lower"]
    )
    assert nodes in (None, after["stats"]["nodes"]) and cli("verify", "r.h5").status == 0


def test_an_unfinished_file_of_format_2_opens_and_resumes(cli):
    shutil.copy(DATA / "format2_border_batch.h5", "r.h5")
    line = ["border", "random:6x3x3x3,1", "--batch", "--exponent", 2, "--json"]
    before = cli("show", "r.h5", "--json").lines
    assert {(row["format_version"], row["complete"]) for row in before} == {(2, True), (2, False)}
    resumed, fresh = cli(*line, "--out", "r.h5").lines, cli(*line).lines
    assert [row["upper"] for row in resumed] == [row["upper"] for row in fresh]
