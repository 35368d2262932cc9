"""Schemes as formulas: straight-line programs, and Kauers and Moosbauer's one product a line."""

from collections.abc import Sequence

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.elements import Numbers, Series
from mpicpd.formats.pasted import formulas
from mpicpd.formats.pasted.expressions import Form, natural, split
from mpicpd.formats.schemes.scheme import Layout, Scheme, Wanted, check_entries
from mpicpd.formats.source import Source


def matrix_of(forms: Sequence[Form], keys: Sequence[str | int], numbers: Numbers) -> Array:
    """A row for each form, and a column for each key."""
    check_entries(len(forms) * len(keys))
    columns: dict[str | int | None, int] = {key: i for i, key in enumerate(keys)}
    matrix: Array = np.zeros((len(forms), len(keys)), numbers.dtype)
    for row, form in enumerate(forms):
        for key in form.keys() & columns.keys():
            matrix[row, columns[key]] = form[key]
    return matrix


def read(source: Source, wanted: Wanted) -> list[Scheme]:
    numbers, exponent = wanted.numbers, source.exported and source.exported.exponent
    if exponent and numbers.field:
        numbers = Series(numbers.field, min(exponent, 16))
    program = formulas.run(source, numbers)
    terms = formulas.terms_of(program)
    names = formulas.variables_of(terms)
    by_axis = [list(forms) for forms in zip(*terms.values(), strict=True)]
    if summed := formulas.is_one_form(program, len(names)):
        total: Form = {}
        for form in program.results.values():
            program.evaluator.add_to(total, form)
        if not by_axis:
            raise InputError("it holds no variables")
        weighted = zip(by_axis[0], terms, strict=True)
        by_axis[0] = [program.evaluator.add_to({}, form, total[key]) for form, key in weighted]
    factors = [
        matrix_of(forms, keys, numbers).T for forms, keys in zip(by_axis, names, strict=True)
    ]
    if not summed:
        names.append(sorted(program.results, key=natural))
        factors.append(matrix_of([program.results[n] for n in names[-1]], list(terms), numbers))
    if isinstance(numbers, Series):
        check_entries(16 * sum(factor.size for factor in factors))
        factors = [np.array([list(map(numbers.digits, row)) for row in f]) for f in factors]
    # A slip may leave one product unused, but a whole sum that is unused may be a result.
    sums = [
        name
        for name, form in sorted(program.idle.items())
        if sum(isinstance(key, int) for key in form) > 1
    ]
    doubt = f"{excerpt(sums[0])} is not used, so it is unclear what the results are" if sums else ""
    scheme = Scheme(factors, Layout.ROWS, names, doubt=doubt)
    if summed:
        by_rows = scheme._replace(remark="its last factor lists C by rows")
        return [scheme._replace(layout=Layout.COLUMNS), by_rows, Scheme(factors)]
    # A result named c12 is in row 1 and column 2, while a single index may count either way.
    indices = [split(name)[1] for name in names[-1]]
    paired = all(len(each) == 2 or len("".join(each)) == 2 for each in indices)
    return [scheme._replace(is_explicit=paired or source.exported is not None)]
