import errno
import fcntl
import os
import shutil
import socket
from pathlib import Path

import h5py
import numpy as np
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st

import mpicpd
from mpicpd.store import image, lock, runfile
from mpicpd.store.ranges import Ranges
from mpicpd.store.record import Table
from mpicpd.store.runfile import RunFile

positions = st.lists(st.integers(0, 3), max_size=2).map(tuple)


@given(st.lists(st.tuples(positions, positions)), positions)
def test_merged_ranges_hold_what_was_added(added, position):
    gaps = Ranges.restore(Ranges(added).record()).gaps(((), (9,)))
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
    for number in range(2):
        RunFile("r.h5").save({"complete": False, "number": number})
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
        assert RunFile("r.h5").read()["number"] == 0 and "previous checkpoint" in caplog.text


def test_a_damaged_file_resumes_from_its_previous_checkpoint_but_fails_verify(cli, refused):
    cli("search", "w:2", "--out", "r.h5")
    os.truncate("r.h5", 3000)
    assert cli("verify", "r.h5").status == 1
    done = cli("search", "w:2", "--out", "r.h5", "--json")
    assert done.json["upper"] == 8 and "previous checkpoint" in done.err
    os.truncate("r.h5", 3000)
    os.unlink("r.h5.prev")
    assert "damaged" in refused("search", "w:2", "--out", "r.h5")


def test_a_newer_format_is_refused(cli, refused, monkeypatch):
    cli("search", "w", "--out", "edited.h5")
    with h5py.File("edited.h5", "r+") as file:
        file.attrs["format_version"] = 99
    with monkeypatch.context() as patch:
        patch.setattr(image, "FORMAT_VERSION", 99)
        cli("search", "w", "--out", "newer.h5")
    for name in ("edited.h5", "newer.h5"):
        assert "upgrade" in refused("search", "w", "--out", name)


def test_rows_that_no_longer_change_are_written_once():
    file, table, sizes = RunFile("r.h5"), Table(), []
    for step in reversed(range(10)):
        table.append({"index": np.arange(200000) + 200000 * step})
        file.save({"complete": False, "rows": table})
        sizes.append(os.path.getsize("r.h5"))
    assert max(sizes) < 20000
    file.save({"complete": True, "rows": file.read()["rows"]})
    assert os.listdir() == ["r.h5"]
    assert np.array_equal(file.read()["rows"].rows()["index"], np.arange(2000000))


@pytest.fixture(params=["flock", "no flock"])
def mount(request, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(lock, "BEAT", 0.05)
    monkeypatch.setattr(lock, "PATIENCE", 1.5)
    if request.param == "no flock":
        monkeypatch.setattr(fcntl, "flock", unsupported)


def test_a_second_job_is_refused(mount, refused):
    (first := RunFile("r.h5")).claim()
    assert "another job" in refused("search", "w", "--out", "r.h5")
    first.release()
    assert mpicpd.search("w", out="r.h5").complete


@pytest.mark.parametrize("host", [socket.gethostname(), "another-node"], ids=["here", "elsewhere"])
def test_a_killed_jobs_lock_never_blocks(mount, host):
    Path("r.h5.lock").write_text(f"{host} {2**22 + 1} 00")
    assert mpicpd.search("w", out="r.h5").complete and not os.path.exists("r.h5.lock")


def test_a_job_that_lost_its_lock_writes_no_more():
    (file := RunFile("r.h5")).claim()
    Path("r.h5.lock").write_text("another-node 1 00")
    with pytest.raises(mpicpd.RunError, match="taken it over"):
        file.save({"complete": False})
    file.release()


def test_a_full_disk_keeps_the_last_good_file_and_the_answer(cli, monkeypatch):
    write, calls = runfile.write_atomically, []

    def filling(path, content, keep=None):
        calls.append(path)
        if len(calls) > 1:
            os.symlink("/dev/full", f"{path}.tmp")
        write(path, content, keep)

    monkeypatch.setattr(runfile, "write_atomically", filling)
    done = cli(
        "search",
        "truncated:5",
        "--strategy",
        "auto",
        "--out",
        "r.h5",
        "--checkpoint-every",
        0.01,
        "--json",
    )
    assert (done.status, done.json["complete"]) == (0, True)
    assert done.err.count("No space left") == 1 and len(calls) > 2
    assert not mpicpd.load("r.h5").complete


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
