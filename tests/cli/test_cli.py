import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from helpers import ENDLESS, command

import mpicpd
from mpicpd.algebra import families

COMMON = {"field", "shape", "complete", "stats"}


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("search w", {"lower", "upper", "factors"}),
        ("search w --rank 2", {"lower", "upper", "factors", "rank", "found"}),
        (
            "border w --exponent 2 --field 3",
            {"lower", "upper", "factors", "exponent", "border_lower"},
        ),
        ("sweep 2x2x2", {"lower", "upper", "witness", "factors"}),
        ("classify 2x2x2", {"orbits", "orbits_by_rank", "tensors_by_rank"}),
        ("classify 2x2x2 --no-ranks", {"orbits"}),
        ("bounds 5x5x5", {"lower", "upper", "reasons", "factors"}),
        ("bounds w", {"lower", "upper", "reasons", "factors", "border_lower"}),
        ("border w", {"lower", "upper", "factors", "exponent", "border_lower"}),
    ],
)
def test_a_command_show_and_load_give_the_same_keys_and_values(cli, line, keys):
    printed = cli(*line.split(), "--json", "--out", "r.h5").json
    assert set(printed) == COMMON | keys and {"nodes", "seconds", "fraction_done"} <= set(
        printed["stats"]
    )
    version = 5 if line == "border w" else 1
    assert cli("show", "r.h5", "--json").json == printed | {"format_version": version}
    assert mpicpd.load("r.h5").to_dict() == printed
    assert cli("verify", "r.h5", "--recheck").status == 0


@pytest.mark.parametrize(
    ("line", "awaited"),
    [
        ("search matmul:3,3,3", "in the way"),
        ("classify 3x3x2", "finished"),
        ("border w --exponent 2 --field 5", "finished"),
    ],
)
def test_a_run_is_one_screen_and_one_picture(cli, line, awaited):
    for seconds in (2**i for i in range(6)):
        cli(*line.split(), "--out", run := f"{seconds}.h5", "--time-limit", seconds)
        if awaited in (screen := cli("show", run, "--plot", "r.png").out):
            break
    rows = "question", "state", "nodes by depth", "cuts by pruner", "load per process"
    assert all(words in screen for words in (awaited, *rows, "resumptions"))
    assert len(screen.splitlines()) < 24 and matplotlib.image.imread("r.png").std() > 0.05


def test_several_files_give_a_table(cli):
    cli("search", "w", "--out", "a.h5")
    cli("sweep", "4x4x4", "--out", "b.h5", "--time-limit", 0)
    _, first, second = cli("show", "a.h5", "b.h5").out.splitlines()
    assert "finished" in first and "rank 3" in first and "stopped" in second


def test_a_users_text_stays_text(cli):
    np.save(name := "\x1b[2J$x^{$\udcff.npy", families.w_power())
    for done in (
        cli("search", name, "--out", "r.h5"),
        cli("show", "r.h5", "--plot", "r.png"),
        cli("search", name + "?"),
    ):
        assert "\x1b" not in done.out + done.err and "\\x1b[2J" in done.out + done.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("search w --rank -1", "from 0"),
        ("search w --time-limit soon", "45m"),
        ("search w --memory lots", "500M"),
        ("search w --pruners magic", "laskowski"),
        ("search w --checkpoint-every 0", "more than 0"),
        ("search w --shape 2x3", "does not fit"),
        ("sweep 3x0x3", "empty axis"),
        ("sweep w", "3x4x4"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_a_bad_option_gets_one_message(refused, line, cause):
    assert cause in refused(*line.split())


@pytest.mark.parametrize("terminal", [True, False])
def test_a_terminal_gets_a_live_bar_and_a_log_gets_lines(terminal):
    ours, theirs = pty.openpty() if terminal else os.pipe()
    line, drawn = command(*ENDLESS, "--json"), ""
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=theirs) as process:
        os.close(theirs)
        while "] rank " not in drawn:
            drawn += os.read(ours, 10000).decode()
        process.terminate()
        assert not json.loads(process.communicate()[0])["complete"]
    os.close(ours)
    assert ("\r\x1b[K[" in drawn) == ("\x1b" in drawn) == terminal


def test_no_subpackage_hides_a_function():
    code = (
        "import mpicpd.solve.portfolio as p, mpicpd.verify.cpd; from mpicpd import *;"
        "from mpicpd.verify.orbits import check_census; assert 'sweep' in dir(mpicpd);"
        "assert mpicpd.verify is verify and all(callable(globals()[n]) for n in mpicpd.__all__)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_version_is_stated_once_and_for_all():
    root = Path(__file__).parents[2]
    for name in ("pyproject.toml", "CITATION.cff"):
        assert mpicpd.__version__ in (root / name).read_text()
