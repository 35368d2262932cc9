"""No change to a certificate makes a false claim pass, in any lemma."""

import random
import re

import numpy as np
import pytest
from helpers import planted, ranks_by_tree, scrambled
from proof_helpers import STORED, certified, check, header, named, proof_in, read, searched

from mpicpd.algebra import linear
from mpicpd.algebra.field import gf

SUBJECTS = [
    (2, "truncated:4", "subspaces", "completion"),
    (2, "w:2", "subspaces", "search"),
    (2, "random:4x4x4,3", "subspaces", "completion"),
    (3, "truncated:3", "subspaces", "completion"),
    (4, "truncated:3", "subspaces", None),
    (2, "truncated:4", "tree", None),
    (3, "matmul:2,2,2", "tree", None),
    (2, "w:2", "subspaces", "parts"),
    (3, "truncated:3", "subspaces", "parts"),
]
WORDS = ["known", "span", "gains", "pairs", "inside", "rref", "laskowski", "code", "cover", "term"]


def subtree_end(lines, at):
    missing = 1
    while missing and at < len(lines):
        missing += len(lines[at].partition(":")[2].split()) - 1
        at += 1
    return at


def drop_child(lines, at, draw):
    """The tree stays well formed."""
    front, _, names = lines[at].partition(":")
    if names := names.split():
        del names[index := draw.randrange(len(names))]
        start = at + 1
        for _ in range(index):
            start = subtree_end(lines, start)
        del lines[start : subtree_end(lines, start)]
        lines[at] = f"{front}: {' '.join(names)}"


def raise_bound(lines, draw):
    if places := [i for i, line in enumerate(lines) if re.match(r"lemma \S+ \d+ ", line)]:
        words = lines[at := draw.choice(places)].split()
        lines[at] = " ".join([*words[:2], str(int(words[2]) + 1), *words[3:]])


def mutated(proof, draw):
    lines = proof.splitlines()
    for _ in range(draw.randint(1, 3)):
        at, other = draw.randrange(len(lines)), draw.choice(lines)
        words, kind = lines[at].split() or [""], draw.randrange(9)
        place = draw.randrange(len(words))
        if kind == 0:
            lines[at : subtree_end(lines, at)] = [draw.choice(WORDS)]
        elif kind == 1:
            lines[at : at + 1] = draw.choice([[], [other], [other, lines[at]]]) or [""]
        elif kind == 2:
            drop_child(lines, at, draw)
        elif kind in (3, 4):
            raise_bound(lines, draw)
        else:
            cut, word = draw.randrange(len(words[place]) + 1), words[place]
            new = [draw.choice([*other.split(), "/", ":"]), "", f"+{word}"]
            words[place] = [*new, word[:cut] + draw.choice("0123") + word[cut + 1 :]][kind - 5]
            lines[at] = " ".join(words)
    return "\n".join(lines) + "\n"


def claims(q, tensor, proof):
    """The tensor and the bound of each lemma."""
    lines = [re.split("[/:]", line)[0].split() for line in proof.splitlines()]
    lines = [words for words in lines if words]
    core = tensor.transpose([int(d) for d in lines[0][1]])
    for words in lines:
        if words[0] == "lemma":
            basis = np.eye(len(core), dtype=np.uint8) * (len(words) == 4)
            basis[: len(words) - 4] += np.array(
                [[int(c, 16) for c in word] for word in words[4:]], np.uint8
            ).reshape(-1, len(core))
            yield linear.along(gf(q), basis, core, 0), int(words[2])


def require_true(q, tensor, proofs):
    distinct = {
        (each.shape, each.tobytes(), bound): (each, bound)
        for proof in proofs
        for each, bound in claims(q, tensor, proof)
    }
    for each, bound in distinct.values():
        assert ranks_by_tree(q, each[None])[0] >= bound


@pytest.fixture(params=SUBJECTS, ids=str)
def subject(request, monkeypatch):
    monkeypatch.setattr("mpicpd.certificates.routes.ROOT_WORK", 0)
    q, name, strategy, method = request.param
    board = searched(q, scrambled(q, named(name, q), 0), strategy)
    if method == "parts":
        monkeypatch.setattr("mpicpd.certificates.job.LONGEST_RACE", 0)
        monkeypatch.setattr("mpicpd.runtime.coordinator.task_seconds", lambda *_: 0)
        method = "completion"
    return q, board.tensor, board.lower, proof_in(certified(q, board, method))


def test_whatever_passes_after_a_mutation_is_true(subject):
    q, tensor, _, proof = subject
    draw, passed, statuses = random.Random(0), [], set()
    for turn in range(400):
        text = header(q, tensor, 0, 2) + (changed := mutated(proof, draw))
        statuses.add(status := check(text).status)
        assert (check(text, 2 + turn % 3).status == 0) == (status == 0)
        passed += [changed] * (status == 0)
    assert {1, 2} <= statuses
    require_true(q, tensor, passed)


def test_no_proof_moves_onto_a_tensor_of_lower_rank(subject):
    q, tensor, rank, proof = subject
    near = [gf(q).add(tensor, planted(q, tensor.shape, 1, seed)) for seed in range(150)]
    others = np.array([*near, *(planted(q, tensor.shape, rank - 1, seed) for seed in range(30))])
    lower = others[ranks_by_tree(q, others) < rank]
    assert len(lower) > 30
    # Without its symmetries, a proof gets further before it fails.
    bare = re.sub(r"(?m)^(symmetry|product) .*\n|/[^:,\n]*(?=:)", "", proof)
    for other in lower:
        assert {check(header(q, other, rank, 2) + each).status for each in (proof, bare)} <= {1, 2}


@pytest.mark.parametrize("rounds", [40, pytest.param(3000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_any_damage_gives_a_verdict(path, rounds):
    """Under the sanitizers, this fuzzes the checker."""
    text, draw = read(path), random.Random(path.name)
    for turn in range(rounds // 8 if "lifts" in path.name else rounds):  # its check is long
        damaged = bytearray(mutated(text, draw).encode())
        for _ in range(turn % 3):
            at = draw.randrange(len(damaged))
            damaged[at : at + draw.randrange(3)] = draw.choice(
                [b"9" * 12, b"\n", draw.randbytes(1)]
            )
        status, message, _ = check(bytes(damaged), 1 + turn % 2, 2e8)
        assert status == 0 or (status in (1, 2) and re.fullmatch(r"line \d+[ -~]+", message))
