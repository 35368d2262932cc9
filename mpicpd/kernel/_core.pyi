"""The compiled loops. Arrays are C-contiguous uint8 unless said otherwise.

A CPD travels as `terms`: one row for each term, holding the vectors of all axes in turn. Work is
counted in units of about a nanosecond. No object here may be used by two threads at once.
"""

from collections.abc import Sequence

from mpicpd.algebra.field import Array

_Counts = tuple[list[int], list[int]]  # nodes by depth, and cuts by pruner

class Field:
    def __init__(self, sums: Array, products: Array) -> None: ...

class Flag:
    """Any thread may set it, and a call that was given it then returns soon."""
    def set(self) -> None: ...
    def is_set(self) -> bool: ...

class Options:
    def __init__(self, rule: str, pruners: Sequence[str], adaptive: bool, memory: int) -> None: ...

class Search:
    def walk(
        self, lo: Sequence[int], hi: Sequence[int], pieces: int, seconds: float, flag: Flag
    ) -> tuple[list[int], list[list[int]], Array | None]:
        """Search [lo, hi): where it got to, places to cut the rest, and a CPD."""
    def dive(self, seed: int, seconds: float, flag: Flag) -> Array | None: ...
    def sample(
        self,
        ranges: Sequence[tuple[Sequence[int], Sequence[int]]],
        seed: int,
        seconds: float,
        work_limit: float,
        flag: Flag,
    ) -> tuple[float, float] | None:
        """An unbiased estimate of the nodes and seconds in sorted ranges, unless it gives up."""
    def take_counts(self) -> _Counts: ...

def rank_search(
    field: Field,
    tensor: Array,
    threshold: int,
    options: Options,
    generators: Sequence[tuple[Array, Array, bool]],
) -> Search:
    """The tensor has three or more axes, and independent slices."""

def circuit_search(
    field: Field,
    tensor: Array,
    symmetric: bool,
    generators: Sequence[tuple[Array, Array, bool]],
    threshold: int,
    turns: Sequence[tuple[Sequence[int], Sequence[Array]]] | None,
) -> Search:
    """The tensor is concise, and has three axes. With `turns`, the threshold is its rank, and the
    tree lists CPDs for `take_listed`."""

def circuit_bytes(field: Field, shape: Sequence[int], symmetric: bool, height: int) -> float: ...
def code_distance(field: Field, length: int, dimension: int) -> int:
    """No linear code has a higher one."""

def take_listed(search: Search) -> tuple[Array, Array, int, int]:
    """The terms of one CPD after another, their orbits' sizes, the spaces and the CPDs met."""

def symmetric_maps(
    field: Field, n: int, generators: Sequence[tuple[Array, Array, bool]], seed: int
) -> list[Array]:
    """Generate the P for which (P, P) is in the group, with high probability."""

def transcribe_circuits(search: Search, flag: Flag) -> str: ...
def border_search(
    field: Field, shape: Sequence[int], exponent: int, slices: Array, rank: int
) -> Search:
    """The powers of x are the second axis of `slices`, and the outer part of each term."""

def koszul(
    field: Field, tensor: Array, known: int, enough: int, work: float, flag: Flag
) -> tuple[int, int, int, Array]:
    """A bound, which is `known` unless it finds a higher; its axis, its degree and its rows."""

def listed_bytes(field: Field, shape: Sequence[int], height: int) -> float: ...
def root_test(
    field: Field, tensor: Array, threshold: int, options: Options, flag: Flag
) -> tuple[bool, Array | None]:
    """Whether the pruners close the root, and any CPD that they find."""

def weights(field: Field, tensor: Array, work_limit: float) -> Array | None:
    """A lower bound on the rank of v T for each line v, exact for matrices."""

def symmetries(
    field: Field, tensor: Array, seed: int, work_limit: float, flag: Flag
) -> tuple[list[tuple[list[int], list[Array]]], list[int], bool]:
    """Of a concise tensor with three axes: generators, factors of the group's order unless it gave
    up, and whether that was for lack of work. See `src/symmetry/finder.hpp`."""

class Table:
    """The orbits of the spaces of slices of a concise tensor with three axes."""

    def __init__(
        self,
        field: Field,
        tensor: Array,
        generators: Sequence[tuple[Array, Array, bool]],
        options: Options,
    ) -> None: ...
    @property
    def order(self) -> float:
        """Of the group on the first axis, with the scalars."""
    def grow(self, seconds: float, flag: Flag) -> bool | None:
        """Lists orbits, and says at the end whether they fit. The other calls need them all."""
    def spaces(self) -> tuple[Array, list[int]]:
        """Each entry's basis as uint16 codes of its columns, and where each dimension starts."""
    def locate(self, spaces: Array) -> Array: ...
    def tensor(self, entry: int) -> Array: ...
    def attempt(
        self,
        entries: Array,
        goals: Array,
        works: Array,
        search_prices: Array,
        lowers: Array,
        uppers: Array,
        start: Array,
        methods: tuple[bool, bool, bool],
        seed: int,
        seconds: float,
        flag: Flag,
    ) -> tuple[Array, Array, Array, int]:
        """For the first few entries (uint32), rows with the fields of `Attempt` in
        `src/subspaces/attempt.hpp`; then all upper bounds, any CPD shorter than `start`, and the
        nodes. The methods are profiles, completion and search."""
    def inherit(self, lowers: Array) -> Array:
        """For each entry, the highest bound of any space inside it."""
    def demand(self, lowers: Array, uppers: Array, work: float, seed: int, flag: Flag) -> Array:
        """A weight for each entry. See `src/subspaces/demand.hpp`."""
    def profile_search(
        self, entry: int, lowers: Array, breadth: int, terms: int, tight: bool, flag: Flag
    ) -> Search | None:
        """None if it is flagged, or if the capacities do not fit in memory."""

_Piece = tuple[bytes, list[tuple[int, int]]]  # see `src/certificates/transcript.hpp`

class Transcriber:
    """A tree that writes its nodes as lines of a certificate. A CPD in it raises ValueError."""

    def walk(
        self, lo: Sequence[int], hi: Sequence[int], pieces: int, seconds: float, flag: Flag
    ) -> tuple[list[int], list[list[int]], _Piece]: ...
    def sample(self, seed: int, seconds: float, flag: Flag) -> tuple[float, float] | None: ...

def transcribe_sweep(
    field: Field, shape: Sequence[int], bar: int, descends: bool, options: Options
) -> Transcriber:
    """The first of the three axes is at most as long as a slice has entries."""

def transcribe_points(
    field: Field,
    tensor: Array,
    generators: Sequence[tuple[Array, Array, bool]],
    terms: int,
    statement: str,
) -> Transcriber: ...

class Prover:
    """Of the lemmas that a table's bounds make. A breadth of 0 stands for the tree of points."""

    def __init__(
        self, table: Table, generators: Sequence[tuple[Array, Array, bool]], lowers: Array
    ) -> None: ...
    def take_definitions(self) -> list[str]:
        """The lines for the symmetries that have come into use since the last call."""
    def prove(self, entry: int, bound: int, method: int, flag: Flag) -> _Piece | int:
        """The whole lemma, or the breadth with which to transcribe it."""
    def transcribe(self, entry: int, bound: int, breadth: int, flag: Flag) -> Transcriber | None:
        """None if it is flagged, or if the tree does not fit in memory."""

class FlipWalk:
    @property
    def flips(self) -> int: ...
    def offer(self, terms: Array) -> None: ...
    def run(self, goal: int, work: float, flag: Flag) -> Array:
        """The shortest CPD so far."""

def flip_walk(field: Field, shape: Sequence[int], terms: Array, seed: int) -> FlipWalk: ...
def short_program(field: Field, rows: Array) -> Array:
    """A row for each value after the unit vectors: two earlier ones, each with its coefficient.

    The last values are the given rows.
    """

class Annealer:
    def __init__(
        self, field: Field, tensor: Array, concise: bool, seed: int, work: float, flag: Flag
    ) -> None: ...
    def run(self, terms: Array, work: float, flag: Flag) -> tuple[Array, int]:
        """The best CPD of one walk, and the number of sums in its programs."""

class OrbitWalk:
    def run(self, most: int, work: float, flag: Flag) -> list[int]: ...

def orbit_walk(
    field: Field, points: Array, inner: int, starts: Sequence[int], seed: int
) -> OrbitWalk:
    """See `src/finders/orbit_walk.hpp`."""

class LinearSystem:
    def __init__(self, field: Field, count: int, width: int) -> None: ...
    def add(self, rows: Array) -> None:
        """The next few of its `count` rows."""
    def solve(self, vector: Array) -> Array | None:
        """The x with x @ rows = vector that is zero on each row that depends on earlier ones."""

def independent_rows(field: Field, matrix: Array, flag: Flag) -> list[int]:
    """Those that do not depend on earlier ones."""

def relations(field: Field, matrix: Array, flag: Flag) -> Array:
    """See `src/finders/low_rank.hpp`, also for the next three."""

def low_rank_slices(
    field: Field, tensor: Array, seed: int, work: float, flag: Flag
) -> list[Array]: ...
def blocks(
    field: Field, tensor: Array, slices: Sequence[Array], further: int, work: float, flag: Flag
) -> list[Array]: ...
def cheapest_blocks(
    field: Field, blocks: Sequence[Array], costs: Sequence[int], seed: int, work: float, flag: Flag
) -> list[int]: ...

class Solver:
    def __init__(self, field: Field, options: Options) -> None: ...
    def solve(
        self,
        tensors: Array,
        thresholds: Array,
        seed: int,
        work_limit: float,
        seconds: float,
        flag: Flag,
    ) -> tuple[Array, Array, Array, Array, Array]:
        """Lower bounds, upper bounds, all terms, nodes and seconds for the first few tensors.

        Thresholds are int32, and a negative one asks for the rank. The work limit is per tensor.
        """
    def take_counts(self) -> _Counts: ...

class Cover:
    def __init__(self, field: Field, shape: Sequence[int], solver: Solver) -> None: ...
    def run(
        self,
        chains: Array,
        bar: int,
        start: int,
        work_limit: float,
        seconds: float,
        flag: Flag,
        orbits: Orbits | None = None,
    ) -> tuple[int, int, int, tuple[Array, int, Array] | None]:
        """Of uint32 chains: how many are done, the code to go on from in the next, the tensors
        searched, and any unsettled tensor with its lower bound and a CPD. With `orbits`, the chains
        are listed ones, and a space is left to its earliest base."""

class Orbits:
    def __init__(self, field: Field, shape: Sequence[int], spaces: bool) -> None: ...
    def open(self, chain: Sequence[int], bar: int) -> bool:
        """Makes the tables that `extend` needs for a chain, unless it finds the chain closed."""
    def extend(self, chain: Sequence[int], bar: int, turns: bool = False) -> tuple[Array, Array]:
        """The uint32 codes of the slices that extend a chain, and the uint64 orbit sizes.

        It leaves out some spaces whose complements have rank at most `bar`, which may be -1.
        If it `turns`, it also leaves out those whose transposes come earlier.
        """

def use_isa(level: int) -> int:
    """Use at most the baseline (0) or AVX2 (1), and return the level in use."""

class Limits:
    """Where shortcuts give up; `src/base/limits.hpp` explains each. Only tests change them."""

    gainers: float
    pair_points: float
    functional_points: float
    weights_work: float
    tabulated_slices: float
    signature_lines: float
    signature_steps: float
    subspaces: float
    subspace_work: float
    intertwiners: float
    meeting_sums: float
    circuits: float
    permuted_lines: float
    completion_lines: float
    completion_orbits: float
    sided_slack: float
    lifting_lines: float
    joint_entries: float
    near_spaces: float
    covector_lines: float
    simplex_columns: float

limits: Limits
