"""Checks the claims about the ranks of given tensors."""

import numpy as np

from mpicpd import compression
from mpicpd.algebra.field import Array, Factors
from mpicpd.errors import InputError, RunError
from mpicpd.state.boards import BoardState, ByCertificate, ByFlattening, ByProof, BySearch, ByTable
from mpicpd.state.listed import Listed
from mpicpd.state.ranges import TREE
from mpicpd.state.records import BatchRecord, RankRecord, TensorBoundsRecord
from mpicpd.state.rows import Answers
from mpicpd.state.trees import SYMMETRIC, Coordinates, TreeState
from mpicpd.verify import _checker
from mpicpd.verify.arithmetic import arithmetic, slices
from mpicpd.verify.audit import Audit, require
from mpicpd.verify.cpd import first_wrong, mismatch
from mpicpd.verify.proofs import proves
from mpicpd.verify.symmetry import are_automorphisms


def flattening_bound(q: int, tensor: Array, ring: bool) -> int:
    """The most generators that the span M of the slices along one axis needs: dim M - dim xM."""
    tensor, best = tensor if ring else tensor[..., None], 0
    exponent = tensor.shape[-1]
    for axis in range(tensor.ndim - 1):
        rows = slices(tensor, axis).reshape(tensor.shape[axis], -1, exponent)
        shifted = [np.pad(rows, ((0, 0), (0, 0), (h, 0)))[..., :exponent] for h in range(exponent)]
        span = np.concatenate(shifted).reshape(exponent * len(rows), -1)
        best = max(best, arithmetic(q).rank(span) - arithmetic(q).rank(span[len(rows) :]))
    return best


def _is_about(q: int, tensor: Array, tree: Coordinates, ring: bool) -> None:
    """A tree or a table must be about this tensor, in other coordinates."""
    field, axes = arithmetic(q), len(tree.order)
    core = tree.core if ring else tree.core[..., None]
    core = core.transpose(*np.argsort(tree.order), axes)
    for axis, basis in enumerate(tree.bases):
        basis = basis if ring else basis[..., None]
        require(field.rank(basis[..., 0]) == basis.shape[1], "a basis of the search is singular")
        moved = np.moveaxis(core, axis, 0)
        columns = slices(moved, 0).reshape(len(moved), -1, core.shape[-1]).swapaxes(0, 1)
        product = field.evaluate([basis[None], columns[None]])
        core = np.moveaxis(product.reshape(len(basis), *moved.shape[1:]), 0, axis)
    require(
        np.array_equal(core if ring else core[..., 0], tensor),
        "a tree or a table is of another tensor",
    )
    if tree.generators:
        cube = tree.core.reshape(tree.core.shape[:3])
        require(are_automorphisms(q, cube, tree.generators), "a stored symmetry is none")


def _is_of(q: int, state: BoardState, tree: TreeState, ring: bool) -> None:
    _is_about(q, state.tensor, tree.coordinates, ring)
    if tree.rule == SYMMETRIC and (twins := state.twins):
        order, _, bases, generators = tree.coordinates
        alike = all(np.array_equal(left, right) for left, right, _ in generators)
        require(
            alike and order[0] == twins.other and twins.are_equal_in(bases),
            "a tree is not symmetric",
        )


def _terms(factors: Factors, ring: bool) -> Array:
    """For a stack of CPDs, which terms have no zero vector."""
    return np.asarray(np.logical_and.reduce([f.any(axis=(1, 3) if ring else 1) for f in factors]))


def _check_certificate(q: int, state: BoardState, content: Array, memory: int) -> None:
    try:
        text = compression.unpacked_bytes(content.tobytes())
        found = _checker.check_share(lambda: text.read(1 << 18), 0, 1, memory)
    except (OSError, *compression.DAMAGE):
        raise RunError("the run's certificate is damaged") from None
    if len(found) == 3:
        if found[2].endswith("memory"):
            raise InputError(f"the run's certificate: {found[2]}; raise --memory")
        raise RunError(f"the run's certificate proves nothing: {found[2]}")
    subject = (q, list(state.tensor.shape), state.tensor.tobytes())
    require(found[:3] == subject, "the run's certificate is of another tensor")
    require(
        found[8] in ([], list(state.twins or ())), "the run's certificate is for symmetric CPDs"
    )
    require(found[3] == state.lower, "the run's certificate is of another bound")


def _plain(tensor: Array) -> Array:
    require(not tensor[..., :-1].any(), "a proof is not about this tensor over the ring")
    return tensor[..., -1]


def _support(q: int, state: BoardState, ring: bool, bound: str, audit: Audit) -> str:
    """Checks the evidence for the lower bound as far as it can be, and says how far that is."""
    tensor, lower = state.tensor, state.lower
    match by := state.refutation:
        case ByProof(steps):
            plain = _plain(tensor) if ring else tensor
            require(proves(q, plain, steps, lower), f"the proof of {bound} does not hold")
            return f"{bound}: the proof replays"
        case ByCertificate(packed=packed):
            _check_certificate(q, state, packed, audit.memory)
            return f"{bound}: every step of the certificate that the run started from"
        case TreeState() | BySearch():
            require(by.threshold == lower - 1, f"nothing supports {bound}")
            require(by.completed.covers(TREE), "the completed prefixes leave a gap in the tree")
            if isinstance(by, TreeState):
                _is_of(q, state, by, ring)
            audit.refutations.append(f"{bound}, since no prefix leads to a CPD")
            return f"the completed prefixes cover the tree for {lower - 1} terms"
        case ByTable():
            if not (table := state.table_of(by)):
                raise RunError(f"nothing supports {bound}")
            require(table.lower >= lower, f"the table does not reach {bound}")
            orbits = f"{table.starts[-1]:,} orbits of subspaces"
            audit.refutations.append(f"{bound}, by a table of {orbits}")
            return "the table's symmetries keep the tensor"
        case ByFlattening() | None:
            raise RunError(f"nothing supports {bound}")


def check_board(q: int, state: BoardState, ring: bool, audit: Audit, name: str = "rank") -> None:
    tensor, lower, twins = state.tensor, state.lower, state.twins
    name = "symmetric rank" if twins else name
    for terms, factors in state.cpds.items():
        require(
            not twins or twins.are_equal_in(factors), f"the CPD with {terms} terms is not symmetric"
        )
        cause = mismatch(q, tensor, factors, ring)
        require(not cause, f"the CPD with {terms} terms is wrong: {cause}")
        used = int(_terms([factor[None] for factor in factors], ring).sum())
        require(lower <= used, f"the lower bound {lower} is above a CPD with {used} terms")
    if state.cpds:
        over = " over the ring" * ring
        audit.checked.append(f"{name} <= {state.upper}{over}: the CPD multiplies out to the tensor")
    for tree in state.trees:
        _is_of(q, state, tree, ring)
    for each in state.tables:
        _is_about(q, tensor, each.coordinates, ring)
    if step := state.border:
        bound = f"border rank >= {step['bound']}"
        held = proves(q, _plain(tensor) if ring else tensor, [step], step["bound"])
        require(held, f"the proof of {bound} does not hold")
        audit.checked.append(f"{bound}, for every H: the flattening has that rank")
    bound, by = f"{name} >= {lower}{' over the ring' * ring}", state.refutation
    if not isinstance(by, ByProof | ByCertificate) and lower <= flattening_bound(q, tensor, ring):
        audit.checked.append(f"{bound}: that many slices are independent")
    else:
        audit.checked.append(_support(q, state, ring, bound, audit))


def _answer(lower: Array, upper: Array, thresholds: Array) -> None:
    decided = np.where(thresholds < 0, lower == upper, (upper <= thresholds) | (lower > thresholds))
    require(decided.all(), "the bounds do not answer the question")


def _check_listed(q: int, state: BoardState, listed: Listed, complete: bool, audit: Audit) -> None:
    if not (tree := listed.tree):
        require(not complete, "a finished run has listed nothing")
        return
    if state.tensor.any():
        _is_of(q, state, tree, False)
    require(state.lower == tree.threshold == state.upper, "the listed CPDs are not shortest")
    require(tree.completed.covers(TREE) or not complete, "the list's prefixes leave a gap")
    orbits = cpds = 0
    for size, factors in listed.chunks():
        tensors = np.broadcast_to(state.tensor, (len(size), *state.tensor.shape))
        require(first_wrong(q, tensors, factors) is None, "a listed CPD is wrong")
        require(
            not state.twins or state.twins.are_equal_in(factors), "a listed CPD is not symmetric"
        )
        orbits, cpds = orbits + len(size), cpds + sum(size.tolist())
    added = (orbits, cpds) == (listed.orbits, listed.cpds)
    require(added and (cpds == listed.met or not complete), "the orbits do not add up to the count")
    audit.checked.append("each listed CPD multiplies out, and the sizes of the orbits add up")
    audit.refutations.append(f"the counts of {cpds:,} CPDs and {listed.spaces:,} spaces")


def check_rank(record: RankRecord, audit: Audit) -> None:
    asked, (lower, upper, complete) = record.question, record.claim
    check_board(asked.q, record.state, bool(asked.exponent), audit)
    require(upper == record.state.upper, f"no CPD has {upper} terms")
    if listed := record.state.listed:
        _check_listed(asked.q, record.state, listed, complete, audit)
    if complete:
        require(upper is not None, "a finished run has no CPD")
        _answer(
            np.array(lower), np.array(upper), np.array(-1 if asked.rank is None else asked.rank)
        )


def check_bounds(record: TensorBoundsRecord, audit: Audit) -> None:
    state, claim = record.state.board, record.claim
    check_board(record.question.q, state, False, audit)
    require(state.cpds or not claim.complete, "a finished run has no CPD")
    if record.question.command == "border":
        bound = state.border["bound"] if state.border else 0
        require(claim.lower == bound, f"nothing supports border rank >= {claim.lower}")
        for ring in record.state.rings:
            require(np.array_equal(_plain(ring.tensor), state.tensor), "a ring has another tensor")
            check_board(record.question.q, ring, True, Audit())
        if (state := record.state.best_ring).cpds:
            audit.checked.append(f"border rank <= {state.upper}: the CPD multiplies out")
    require(claim.upper == state.upper, f"no CPD has {claim.upper} terms")


def check_stack(
    q: int, tensors: Array, factors: Factors, lowers: Array, uppers: Array, audit: Audit
) -> None:
    """The CPDs are padded with zero terms."""
    wrong, used = first_wrong(q, tensors, factors), _terms(factors, factors[0].ndim == 4)
    require(wrong is None, f"the CPD in row {wrong} is wrong")
    padding = np.arange(used.shape[1]) >= uppers[:, None]
    require(not (used & padding).any(), "a CPD has more terms than it claims")
    require((lowers <= used.sum(axis=1)).all(), "a lower bound is above a CPD")
    audit.checked.append(f"{len(tensors):,} CPDs multiply out to their tensors")


def _replayed(q: int, tensors: Array, rows: Answers) -> int:
    """How many rows of a batch of bounds have kept their proofs."""
    proofs = [rows.note(row).proof for row in range(len(rows))]
    for index, lower, proof in zip(rows.index.tolist(), rows.lower.tolist(), proofs, strict=True):
        holds = proof is None or proves(q, tensors[index], proof, lower)
        require(holds, f"the proof of rank >= {lower} for tensor {index} does not hold")
    return len(proofs) - proofs.count(None)


def check_batch(record: BatchRecord, audit: Audit) -> None:
    asked, state, claim = record.question, record.state, record.claim
    rows, complete = state.answers.rows(), len(state.answers) == len(asked.tensors)
    require(complete or not claim.complete, "a tensor has no answer")
    highest = (int(rows.lower.max()), int(rows.upper.max()) if complete else None) if rows else None
    require(
        (claim.lower, claim.upper) == (highest or (0, None)), "the bounds disagree with the rows"
    )
    for board in state.open.values():
        check_board(asked.q, board, bool(asked.exponent), Audit())
    if state.open:
        audit.trusted.append("the lower bounds of the tensors that are still open")
    if not rows:
        return
    check_stack(asked.q, asked.tensors[rows.index], rows.factors, rows.lower, rows.upper, audit)
    require(not asked.twins or asked.twins.are_equal_in(rows.factors), "a CPD is not symmetric")
    proven = 0
    if asked.command != "bounds":
        _answer(rows.lower, rows.upper, asked.each_threshold()[rows.index])
    elif proven := _replayed(asked.q, asked.tensors, rows):
        audit.checked.append(f"the proofs of {proven:,} lower bounds replay")
    if proven < len(rows):
        audit.refutations.append(f"each {'other ' * bool(proven)}tensor's lower bound")
