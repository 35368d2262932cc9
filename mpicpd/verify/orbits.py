"""Checks the claims of sweeps and censuses."""

import math

import numpy as np

from mpicpd.algebra.counting import exact_sum, independent_tuples, subspaces
from mpicpd.algebra.layout import Layout
from mpicpd.state.jobs import CensusProgress, ListingState, Orbits
from mpicpd.state.records import CensusRecord, SweepRecord
from mpicpd.verify.arithmetic import arithmetic
from mpicpd.verify.audit import Audit, require
from mpicpd.verify.ranks import check_board, check_stack


def _levels(layout: Layout, listing: ListingState, spaces: bool, audit: Audit) -> None:
    """The thesis's method extends only some orbits of one slice, so its second level is free."""
    q, entries, before = layout.field.q, layout.entries, 1
    for d, table in enumerate(listing.levels[: listing.finished], 1):
        total = sum(exact_sum(rows.size) for rows in table.chunks())
        expected = subspaces(q, entries, d) if spaces else before * q**entries
        require(total == expected or (d == 2 and not spaces), f"orbits of {d} slices are missing")
        before = total
        for rows in table.chunks() if spaces else ():
            for at in range(0, len(rows), 1 << 16):
                bases = layout.field.digits(rows.chain[at : at + (1 << 16)], entries)
                require(arithmetic(q).independent(bases).all(), f"a space of {d} slices has fewer")
    if spaces and listing.finished:
        audit.checked.append(
            f"on {listing.finished} levels, the orbit sizes add up to the number of subspaces"
        )


def check_sweep(record: SweepRecord, audit: Audit) -> None:
    """Without a finished pass, the upper bound is a theorem's, which the caller must check."""
    (q, shape, method, _), state, claim = record.question, record.state, record.claim
    layout, depth = Layout.for_sweep(q, shape, method, state.descends)
    check_board(q, state.witness, False, audit, "the witness has rank")
    for board in state.open.values():
        check_board(q, board, False, Audit())
    _levels(layout, state.listing, method == "cover", audit)
    if claim.complete:
        attained = claim.lower == state.witness.upper == claim.upper
        require(attained and state.proof, "the witness does not attain the maximum")
    if not (proof := state.proof):
        return
    require(proof.bar == claim.upper, f"no pass shows that the maximum is at most {claim.upper}")
    require(not proof.completed.gaps(((0,), (proof.orbits,))), "the sweep has a gap")
    # The thesis's method lists afresh for each pass, and keeps only the last listing.
    if method == "cover" or proof.number == state.current.number:
        held = len(state.listing.levels)
        require(state.listing.finished == held, "the listing of orbits is unfinished")
        listed = len(state.listing.levels[-1]) if held else 1
        filtered = method == "thesis" and depth == 1 and proof.orbits <= listed
        require(proof.orbits == listed or filtered, "some orbits were not dealt with")
        audit.checked.append(f"the completed ranges cover all {proof.orbits:,} listed orbits")
    if proof.mass is not None:
        require(proof.mass == subspaces(q, layout.entries, depth), "some bases were not dealt with")
        audit.checked.append(f"the orbits of the {proof.bases:,} bases add up to all subspaces")
    audit.trusted.append(f"maximum <= {proof.bar}, whose CPDs are not stored")


def _orbits(layout: Layout, orbits: Orbits, audit: Audit) -> None:
    q, count = layout.field.q, orbits.orbit_count
    for d in range(layout.top + 1):
        spans, sizes = (column[orbits.dimension == d] for column in (orbits.span_size, orbits.size))
        require(exact_sum(spans) == subspaces(q, layout.entries, d), "the sizes do not add up")
        ways = independent_tuples(q, layout.count, d)
        fits = sizes.dtype != np.uint64 or int(spans.max()) * ways < 1 << 64
        require(
            fits and np.array_equal(sizes, spans * np.array(ways, sizes.dtype)),
            "the size of an orbit does not match that of its span",
        )
    for at in range(0, count, step := max((1 << 20) // math.prod(layout.shape), 1)):
        slices = np.moveaxis(orbits.tensor[at : at + step], layout.axis + 1, 1)
        found = arithmetic(q).independent(slices.reshape(len(slices), layout.count, -1)).sum(axis=1)
        require(np.array_equal(found, orbits.dimension[at : at + step]), "a dimension is wrong")
    audit.checked.append(f"the sizes of {count:,} orbits add up to {q}^{math.prod(layout.shape)}")


def check_census(record: CensusRecord, audit: Audit) -> None:
    (q, shape, _), state, claim = record.question, record.state, record.claim
    layout, highest = Layout.for_census(q, shape)[0], 0
    if isinstance(state, CensusProgress):
        _levels(layout, state.listing, True, audit)
        if state.ranks and (rows := state.ranks.answers.rows()):
            highest = int(rows.lower.max())
            audit.trusted.append("the ranks so far")
    else:
        _orbits(layout, state, audit)
        if state.rank is not None:
            check_stack(q, state.tensor, state.factors, state.rank, state.rank, audit)
            highest = int(state.rank.max())
            audit.refutations.append("each tensor's lower bound")
    upper = highest if claim.complete and record.question.ranked else None
    require((claim.lower, claim.upper) == (highest, upper), "the bounds disagree with the ranks")
    audit.trusted.append("that the listed orbits are distinct, and the size of each")
