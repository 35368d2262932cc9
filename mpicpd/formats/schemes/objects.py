"""Schemes in JSON: under "factors", or as "u", "v" and "w" with a row for each term."""

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError
from mpicpd.formats.elements import Numbers, from_lists
from mpicpd.formats.schemes.plain import from_matrices, weighted
from mpicpd.formats.schemes.scheme import Layout, Scheme, Wanted, check_entries, check_factors
from mpicpd.formats.source import Json, Source


def _sparse(rows: Json, fresh: Json, length: int, numbers: Numbers) -> Array:
    """Rows of indices and values. The fresh rows are shared sums, numbered after the variables."""
    if not isinstance(rows, list) or not isinstance(fresh, list):
        raise InputError("its sparse rows must be lists")
    check_entries(length * (length + len(fresh) + len(rows)))
    known: list[Array] = list(np.eye(length, dtype=int).astype(numbers.dtype))
    for row in [*fresh, *rows]:
        total: Array = np.zeros(length, numbers.dtype)
        for item in row if isinstance(row, list) else [None]:
            index = item.get("index") if isinstance(item, dict) else None
            if (
                not isinstance(item, dict)
                or not isinstance(index, int)
                or not 0 <= index < len(known)
            ):
                raise InputError(
                    'each item of a sparse row needs a "value", and an earlier "index"'
                )
            value = numbers.word(str(item.get("value")), "a sparse row")
            for at in np.flatnonzero(known[index]):
                total[at] = numbers.add(total[at], numbers.multiply(known[index][at], value))
        known.append(total)
    return np.array(known[len(known) - len(rows) :], numbers.dtype).reshape(len(rows), length)


def _uvw(content: dict[str, Json], numbers: Numbers) -> list[Scheme]:
    if "u_fresh" in content:
        sizes = content.get("n")
        lengths = (
            [n for n in sizes if isinstance(n, int) and n > 0] if isinstance(sizes, list) else []
        )
        if len(lengths) != 3 or not isinstance(content["u"], list):
            raise InputError('it needs the three lengths under "n"')
        counts = (lengths[0] * lengths[1], lengths[1] * lengths[2], len(content["u"]))
        u, v, w = (
            _sparse(content[key], content.get(f"{key}_fresh", []), count, numbers)
            for key, count in zip("uvw", counts, strict=True)
        )
        return [Scheme(check_factors([u.T, v.T, w]), Layout.COLUMNS)]
    matrices = [from_lists(content[key], numbers, f'"{key}"') for key in "uvw"]
    flat = [m.reshape(len(m), -1) if m.ndim == 3 else m for m in matrices]
    ways = [each for each in ([m.T for m in flat], flat) if len({m.shape[1:] for m in each}) == 1]
    return [Scheme(check_factors(each), Layout.COLUMNS) for each in ways or [flat]]


def read(source: Source, wanted: Wanted) -> list[Scheme]:
    if len(source.objects) > 1:
        raise InputError(f"it holds {len(source.objects)} objects; keep the one with the scheme")
    content, numbers = source.objects[0], wanted.numbers
    if source.name:
        inner = content.get(source.name)
        content = inner if isinstance(inner, dict) else {"factors": inner}
    content = {key.lower(): value for key, value in content.items()}
    if isinstance(listed := content.get("factors"), list):
        factors = [from_lists(matrix, numbers, f"factor {d}") for d, matrix in enumerate(listed)]
        given = content.get("weights")
        weights = None if given is None else from_lists(given, numbers, "the weights")
        found = from_matrices(weighted(factors, weights, numbers), wanted)
        return [each._replace(is_explicit=True) for each in found]
    if content.keys() >= {"u", "v", "w"}:
        return _uvw(content, numbers)
    raise InputError('it has no list of matrices under "factors", nor "u", "v" and "w"')
