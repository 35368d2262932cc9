"""Certificates of a sweep's upper bound: written, forged, and sought by a dishonest prover."""

import functools
import io
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import DATA, answer, brute_force_ranks, run
from proof_helpers import CHECKER, read

import mpicpd
from mpicpd import kernel
from mpicpd.algebra.field import gf
from mpicpd.solve.settings import Settings
from mpicpd.state.ranges import TREE
from mpicpd.verify import _checker


def refusal(text, shares=1, memory=1e9):
    """The earliest status and message of any share, or None if all pass."""
    found = []
    for share in range(shares):
        next_block = functools.partial(io.BytesIO(text.encode()).read, 4096)
        found.append(_checker.check_sweep_share(next_block, share, shares, memory))
    earliest = min(
        (each for each in found if len(each) == 3), key=lambda each: each[1], default=None
    )
    return earliest and (earliest[0], earliest[2])


def header(q, shape, bar, way):
    return (
        f"mpicpd-sweep 1\nfield {q}\nshape {' '.join(map(str, shape))}\nupper {bar}\n{way} 0 1 2\n"
    )


@functools.cache
def proof(q, shape, bar, way, seconds=1e9):
    """Two writers take turns, each for so many seconds."""
    tree = (kernel.field_of(gf(q)), shape, bar, way == "descent", Settings().options("cover"))
    writers, text, lo = [kernel.core.transcribe_sweep(*tree) for _ in range(2)], "", TREE[0]
    while lo < TREE[1]:
        writers.reverse()
        reached, _, (lines, _) = writers[0].walk(lo, TREE[1], 0, seconds, kernel.core.Flag())
        text, lo = text + lines.decode(), tuple(reached)
    return f"{header(q, shape, bar, way)}{text}end\n"


TINY = [
    (2, (1, 2, 2)),
    (2, (2, 2, 2)),
    (2, (3, 2, 2)),
    (2, (4, 2, 2)),
    (2, (2, 3, 2)),
    (3, (2, 2, 2)),
]


@pytest.mark.parametrize("way", ["cover", "descent"])
@pytest.mark.parametrize(("q", "shape"), [*TINY, (2, (3, 3, 2)), (4, (2, 2, 2))])
def test_the_maximum_of_brute_force_is_proved_and_no_less(q, shape, way):
    most = int(brute_force_ranks(q, shape).max())
    assert refusal(text := proof(q, shape, most, way, 0)) is None
    assert refusal(text.replace(f"upper {most}", f"upper {most - 1}"))
    with pytest.raises(ValueError, match="contradicts"):
        proof(q, shape, most - 1, way)


@pytest.mark.parametrize(
    ("q", "shape"),
    [
        (2, "3x3x4"),
        (2, "3x7x3"),
        (2, "2x1x3"),
        (3, "3x2x3"),
        (5, "2x2x3"),
        (8, "2x2x2"),
        (9, "3x2x2"),
        (17, "2x2x2"),
        (2, "9x2x2"),
        (2, "1x1x1"),
    ],
)
def test_certify_proves_both_bounds_of_a_sweep(cli, q, shape):
    most = mpicpd.sweep(shape, q, out="s.h5").upper
    written = cli("certify", "s.h5", "--json").json
    assert (written["lower"], written["maximum"]) == (most, most)
    assert cli("verify", "s.cert.gz", "--json").json["lower"] == most
    proved = cli("verify", "s.upper.cert.gz", "--json").json
    assert (proved["field"], "x".join(map(str, proved["shape"])), proved["upper"]) == (
        q,
        shape,
        most,
    )


def test_the_options_name_the_files(cli, refused):
    mpicpd.sweep("3x3x3", out="s.h5", method="thesis")
    assert "--upper certifies" in cli("certify", "s.h5", "-o", "a.cert").err
    assert cli("certify", "s.h5", "--upper", "u.cert").status == 0
    assert sorted(map(str, Path().glob("*.cert*"))) == ["a.cert", "s.cert.gz", "u.cert"]
    assert read("u.cert").startswith("mpicpd-sweep 1\nfield 2\nshape 3 3 3\nupper 6\n")
    assert (
        mpicpd.certify("s.h5", "b.cert", upper="v.cert.xz").upper_size
        == Path("v.cert.xz").stat().st_size
    )
    assert (
        "every 3x3x3 tensor over F2 has rank at most 6"
        in run("verify", "-", input=read("u.cert")).stdout
    )
    assert "one file" in refused("certify", "s.h5", "-o", "a.cert", "--upper", "a.cert")
    assert "is a run file" in refused("certify", "s.h5", "--upper", "s.h5")
    assert "whole shape" in refused("verify", "u.cert", "--tensor", "w")
    assert "whole shape" in refused("search", "w", "--start", "u.cert")
    mpicpd.search("w", out="w.h5")
    assert "is no sweep" in refused("certify", "w.h5", "--upper", "u.cert")


def test_bounds_takes_both_certificates(cli, refused):
    mpicpd.sweep("3x3x4", out="s.h5")
    mpicpd.certify("s.h5", "low.cert", upper="high.cert")
    line = ["bounds", "3x3x4", "--json", "--using"]
    assert cli(*line[:-1]).json["upper"] > cli(*line, "high.cert").json["upper"] == 6
    assert cli(*line, "low.cert", "high.cert", "--out", "b.h5").json["lower"] == 6
    assert cli("verify", "b.h5").status == 0
    assert "over F2" in refused(*line, "high.cert", "--field", 3)
    Path("high.cert").write_text(read("high.cert").replace("upper 6", "upper 5"))
    assert "--using can't take it" in refused(*line, "high.cert")


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("format1_sweep", "3x4x4"),
        ("format3_sweep", None),
        ("format3_descent", None),
        ("format5_sweep", None),
    ],
)
def test_the_runs_of_earlier_releases_are_certified(cli, refused, name, line):
    shutil.copy(DATA / f"{name}.h5", "s.h5")
    assert "finished no pass" in refused("certify", "s.h5", "--upper", "u.cert")
    before = mpicpd.load("s.h5")
    most = mpicpd.sweep(line or before.shape, before.field, out="s.h5").upper
    assert mpicpd.certify("s.h5", "w.cert", upper="u.cert").maximum == most
    assert refusal(read("u.cert")) is None


def test_a_pass_above_the_maximum_certifies_its_bar(cli, monkeypatch):
    from mpicpd.maxrank.sweep import Sweep

    monkeypatch.setattr(Sweep, "complete", property(lambda job: bool(job.proof)))
    assert mpicpd.sweep("4x4x4", at_least=10, out="s.h5").upper == 10
    assert mpicpd.certify("s.h5", "w.cert", upper="u.cert").maximum == 10
    assert cli("verify", "u.cert", "--json").json["upper"] == 10


def test_writing_resumes_and_checking_is_shared(cli):
    mpicpd.sweep("4x3x4", out="s.h5")
    line = ["certify", "s.h5", "-o", "w.cert", "--upper", "u.cert.gz"]
    assert cli(*line, "--time-limit", 0).status == 75 and not Path("u.cert.gz").exists()
    assert answer(*line, processes=3)["maximum"] == 8
    assert answer("verify", "u.cert.gz", processes=3)["upper"] == 8


@pytest.mark.parametrize("name", ["cover", "descent"])
def test_the_stored_certificates_keep_checking(name):
    assert refusal(read(DATA / f"sweep1_{name}.upper.gz")) is None


@pytest.mark.slow
def test_a_referee_builds_the_checker_alone():
    source = CHECKER.with_name("check_sweep.cpp")
    subprocess.run(["c++", "-std=c++17", source, "-o", "check"], check=True)
    Path("u.cert").write_text(text := proof(*COVER))
    said = subprocess.check_output(["./check", "u.cert", "500"], text=True)
    assert said == "Over GF(2), every 4x3x4 tensor has rank at most 8.\n"
    for forged, status in [(text.replace("upper 8", "upper 7"), 1), (text[:-4], 2)]:
        assert subprocess.run(["./check", "-"], input=forged, text=True).returncode == status


def test_the_checker_is_short():
    assert len(CHECKER.with_name("check_sweep.cpp").read_text().splitlines()) < 800


COVER, SQUARE, DESCENT = (
    (2, (4, 3, 4), 8, "cover"),
    (3, (4, 3, 3), 6, "cover"),
    (2, (7, 3, 4), 9, "descent"),
)
SEARCHED = (2, (4, 2, 2), 4, "descent")
UNIT = "0 1 2 4 1 2 4 8"


@pytest.mark.parametrize(
    ("case", "line", "forged", "status", "reason"),
    [
        (COVER, r"space 3 \d+\n(points.*\n)+", "", 1, "not settled|no settled space"),
        (COVER, r"link .*\n", "", 1, "not settled|no settled space"),
        (COVER, r"points .*\n", "", 1, "not settled"),
        (COVER, r"(points) \d+ \d+", r"\1", 1, "do not span the base"),
        (COVER, r"(points.*)", r"\1 1 1 2 2 4 4 1 8 2 1 4 2 1 4 2 8", 1, "too many points"),
        (COVER, r"(link .* /) .*", rf"\1 {UNIT}", 1, "no settled space"),
        (COVER, r"(link .* / 0) \d+", r"\1 0", 1, "singular"),
        (COVER, r"(link .* /) 0", r"\1 1", 1, "only square slices"),
        (COVER, r"(space 2 .*)", r"\1 0 2 4 1 2 4 8 1", 1, "does not keep the space"),
        (COVER, r"(space 0 0) /.*", r"\1", 1, "not settled|no settled space"),
        (COVER, r"(space 1 (\d+) .*\nspace 2) \d+", r"\1 \2", 1, "not new"),
        (COVER, "upper 8", "upper 7", 1, "not settled|too many points"),
        (COVER, "shape 4", "shape 5", 2, "out of place"),
        (COVER, "shape 4", "shape 3", 2, "out of place"),
        (COVER, "shape 4 3 4", "shape 4 4 3", 1, "."),
        (COVER, "field 2", "field 3", 1, "."),
        (COVER, "cover", "descent", 1, "."),
        (SQUARE, r"(link .* /) 1", r"\1 0", 1, "no settled space"),
        (DESCENT, r"(space .*) :.*", r"\1", 1, "not settled|no settled space"),
        (DESCENT, r"(space .* : \d+) \d+", r"\1 4095", 1, "outside the space"),
        (DESCENT, r"(space .* : \d+) \d+", r"\1 0", 1, "dependent"),
        (SEARCHED, r"points .*\n", "", 1, "no points|not settled"),
        (SEARCHED, r"(points) \d+ \d+", r"\1", 1, "do not span the complement"),
        (DESCENT, "shape 7", "shape 8", 1, "no points"),
        (COVER, "mpicpd-sweep 1", "mpicpd-sweep 2", 2, "only version 1"),
        (COVER, "field 2", "field 6", 2, "no field"),
        (COVER, "shape 4 3 4", "shape 4 9 9", 2, "too many slices"),
        (COVER, "shape 4 3 4", "shape 4 0 4", 2, "empty"),
        (COVER, "upper 8", f"upper {2**32 + 8}", 2, "out of range"),
        (COVER, "upper 8", "upper\r8", 2, "carriage return"),
        (COVER, "upper 8", "upper 8x", 2, "no number"),
        (COVER, "upper 8", "\x1b[2Jupper 8", 2, "not valid"),
        (COVER, "cover 0 1 2", "cover 0 1 1", 2, "bad axes"),
        (COVER, r"(?s:space 0.*)end", "end", 2, "no root"),
        (COVER, "end", "", 2, "ends too soon"),
        (COVER, "end", "end\nend", 2, "more text"),
    ],
)
def test_a_forgery_is_refused(case, line, forged, status, reason):
    text, count = re.subn(f"(?m)^{line}", forged, proof(*case))
    for shares in (1, 3):
        found = refusal(text, shares)
        assert count and found and re.search(reason, found[1]), found
        assert found[0] == status or reason == "."


def test_a_link_must_hold_the_space_of_the_node_whose_line_it_uses():
    start = header(2, (3, 2, 2), 3, "cover") + "space 0 0\nspace 1 1\nspace 2 2\npoints 1 1 1 2\n"
    assert "ends too soon" in refusal(f"{start}link 2 4 / 1 1 2 1 2\n")[1]
    assert "no settled space" in refusal(f"{start}link 2 4 / 0 1 2 2 1\n")[1]


@pytest.mark.parametrize("own", [1, 37, 64, 127, 128, 170, 213, 256, 341, 426, 511])
def test_a_node_inherits_just_the_lines_that_its_parent_has_settled(own):
    """From the slice 64 on, the checker works this out for 64 lines at once."""
    others = [u for u in range(1, 512) if u != own]
    settled = random.Random(own).sample(others, 100)
    units = " ".join(f"{x} {y}" for x in (1, 2, 4) for y in (1, 2, 4))
    start = header(2, (7, 3, 3), 9, "descent") + "space 0 0\n"
    start += "".join(f"space 1 {u}\npoints {units}\n" for u in settled) + f"space 1 {own}\n"
    for u in others:
        reason = "ends too soon" if u in settled or u ^ own in settled else "no settled space"
        assert reason in refusal(f"{start}link 2 {u} / 0 1 2 4 1 2 4\n")[1]


def test_a_view_needs_as_many_points_as_the_bound():
    """The complement of the slices 1 and 6 is the W tensor. Two points can't span it."""
    start = header(2, (2, 2, 2), 2, "descent") + "space 0 0\nspace 1 1 : 0 1\n"
    others = "".join(f"link 2 {u} / 0 1 2 1 2\n" for u in (2, 4, 8))
    assert "ends too soon" in refusal(start + others)[1]
    assert "no settled space" in refusal(f"{start}link 2 6 / 0 1 2 1 2\n")[1]


@pytest.mark.slow(ci=True)
def test_each_space_and_link_is_needed_whichever_share_checks_it():
    lines = proof(2, (5, 3, 4), 8, "cover").splitlines(keepends=True)
    assert len(lines) > 2000 and refusal("".join(lines), 3) is None
    links = [i for i, line in enumerate(lines) if line.startswith("link")]
    for i in links[:: len(links) // 12]:
        assert refusal("".join(lines[:i] + lines[i + 1 :]), 3)


def test_a_file_as_an_editor_saves_it_is_read_and_memory_is_limited():
    assert refusal("\ufeff" + proof(*COVER).replace("\n", " \r\n\r\n").replace(" ", " \t")) is None
    assert "memory" in refusal(header(2, (20, 5, 5), 23, "descent"), memory=1e8)[1]


class Prover:
    """It knows no mathematics, and keeps any line that the checker gets past."""

    def __init__(self, q, shape, bar, way, seed):
        self.q, (self.count, *self.sides), self.bar = q, shape, bar
        self.text, self.draw, self.entries = (
            header(q, shape, bar, way),
            random.Random(seed),
            shape[1] * shape[2],
        )
        self.descends = way == "descent"
        self.deepest = self.entries - self.count if self.descends else self.count - 1

    def says(self, line):
        if accepted := "ends too soon" in refusal(f"{self.text}{line}\n")[1]:
            self.text += f"{line}\n"
        return accepted

    def vectors(self, lengths):
        return " ".join(str(self.draw.randrange(1, self.q**n)) for n in lengths)

    def map(self):
        return f"{self.draw.randrange(2)} {self.vectors(n for n in self.sides for _ in range(n))}"

    def settles(self, depth, own):
        before = self.text
        views = self.vectors([self.entries] * (self.entries - self.bar)) * self.descends
        for extras in (f" / {self.map()} : {views}", f" / {self.map()}", ""):
            self.text = before
            if self.says(f"space {depth} {own}{extras}") and self.works(depth, own):
                return True
        self.text = before
        return False

    def is_done(self, depth, own):
        """The next line ends the node, so a link to itself shows whether it is settled."""
        unit = " ".join(str(self.q**i) for n in self.sides for i in range(n))
        found = refusal(self.text + (f"link {depth} {own} / 0 {unit}\n" if depth else "end\n"))
        self.wrong = found and not re.search("ends too soon|not settled|no points", found[1])
        return not found or "ends too soon" in found[1]

    def works(self, depth, own):
        points = [self.vectors(self.sides) for _ in range(200)]
        for _ in range(150 * (depth == self.deepest) + 3 * self.descends):
            count = self.bar + self.draw.choice([-1, 0, 0, 0, 1])
            self.says(f"points {' '.join(self.draw.sample(sorted(set(points)), max(count, 0)))}")
        slices = range(1, self.q**self.entries) if depth < self.deepest else ()
        for child in self.draw.sample(slices, len(slices)):
            if self.is_done(depth, own) or self.wrong:
                break
            if not any(self.says(f"link {depth + 1} {child} / {self.map()}") for _ in range(9)):
                self.settles(depth + 1, child)
        return self.is_done(depth, own)


@pytest.mark.parametrize(
    ("shape", "way"),
    [((1, 2, 2), "cover"), ((2, 2, 2), "cover"), ((2, 2, 2), "descent"), ((3, 2, 2), "descent")],
)
@pytest.mark.slow(ci=True)
def test_a_dishonest_prover_reaches_the_maximum_and_no_less(shape, way):
    most = int(brute_force_ranks(2, shape).max())
    assert Prover(2, shape, most, way, 0).settles(0, 0)
    assert not Prover(2, shape, most - 1, way, 0).settles(0, 0)
