"""Python does all that the commands do, and its results stand in for their files."""

import inspect
import pickle
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import mpicpd

FUNCTIONS = [name for name in mpicpd.__all__ if name.islower()]
KARATSUBA = [[[1, 0, 0], [1, 1, 1], [0, 0, 1]], [[1, 1, 0], [0, 1, 1]], [[1, 1, 0], [0, 1, 1]]]


@pytest.fixture(scope="module")
def strassen():
    return mpicpd.search("matmul:2,2,2", field=3)


def test_a_result_carries_its_tensor(strassen):
    tensor = mpicpd.tensor("matmul:2,2,2", field=3)
    assert np.array_equal(strassen.tensor, tensor) and "tensor" not in strassen.to_dict()
    assert np.array_equal(np.einsum("ir,jr,kr->ijk", *strassen.factors) % 3, tensor)
    assert mpicpd.bounds(strassen).field == 3 and mpicpd.bounds("2x2x2").tensor is None
    for exponent in (2, None):
        assert np.array_equal(mpicpd.border("w", exponent=exponent).tensor, mpicpd.tensor("w"))
    sweep = mpicpd.sweep("2x2x2")
    assert np.array_equal(sweep.tensor, sweep.witness) and mpicpd.search(sweep).lower == 3


def test_a_result_stands_in_for_a_run_file(strassen):
    assert mpicpd.verify(strassen, "matmul:2,2,2", recheck=True).recomputed
    proved = mpicpd.verify(mpicpd.certify(strassen, "x.cert"), strassen)
    assert (proved.lower, proved.upper, proved.family) == (7, 7, "matmul:2,2,2")
    assert mpicpd.search(strassen, start=strassen, out="r.h5").lower == 7
    assert mpicpd.export(strassen, "c").text == mpicpd.export(mpicpd.load("r.h5"), "c").text
    assert mpicpd.bounds("3x3x3", using=mpicpd.sweep("3x3x3")).upper == 6
    assert pickle.loads(pickle.dumps(strassen)).to_dict() == strassen.to_dict()


def test_a_member_of_a_batch_stands_for_its_own_tensor():
    tensors = [[[[1, 0], [0, 1]], [[0, c], [0, 0]]] for c in (1, 0)]
    last = mpicpd.search(tensors, batch=True)[-1]
    assert last.tensor.tolist() == tensors[1] and str(last) == "Tensor 1 has rank 2."
    assert mpicpd.certify(last, "x.cert").lower == mpicpd.export(last, "json").terms == 2
    assert mpicpd.search(last, start=last).upper == 2


def test_a_lift_is_a_scheme_over_the_integers():
    lifted = mpicpd.lift(KARATSUBA, "polymul:2,2", out="k.json")
    product = np.einsum("ir,jr,kr->ijk", *(f.astype(int) for f in lifted.factors))
    assert lifted.field == "Z" and np.array_equal(product, mpicpd.tensor("polymul:2,2"))
    assert "over Z" in str(mpicpd.verify(lifted)) and mpicpd.verify(lifted, field=5).terms == 3
    assert mpicpd.export(lifted, "python").text == mpicpd.export("k.json", "python").text.replace(
        "k.json", "polymul:2,2"
    )
    assert mpicpd.search("polymul:2,2", 7, start=lifted).upper == 3


COMPLEX = [[[1, 0], [0, 1]], [[0, 1], [-1, 0]]]


@pytest.mark.parametrize("source", [COMPLEX, "negacyclic:2"])
def test_a_result_given_as_a_tensor_keeps_its_field_and_its_integers(source):
    result = mpicpd.search(source, field=3)
    for lifted in (mpicpd.lift(result, result), mpicpd.lift(result.factors, result)):
        assert sorted(lifted.tensor.flat) == [-1, 0, 0, 0, 0, 1, 1, 1]
        assert "over Z" in str(mpicpd.verify(lifted, result))
    for made in (mpicpd.certify(result, "x.cert"), mpicpd.export(result, "c")):
        again = mpicpd.search(made)
        assert (again.field, again.upper) == (3, 3)
        with pytest.raises(mpicpd.InputError, match="over F3, not F5"):
            mpicpd.search(made, field=5)
    with pytest.raises(mpicpd.InputError, match="known only over GF"):
        mpicpd.verify(lifted, mpicpd.search(result.tensor, field=9))


def test_a_lift_given_as_a_tensor_is_reduced_in_each_field():
    lifted = mpicpd.lift(mpicpd.search([[[1, 2], [-1, 3]]], field=7))
    assert mpicpd.tensor(lifted, field=5).tolist() == [[[1, 2], [4, 3]]]
    assert mpicpd.tensor(lifted, field=4).tolist() == [[[1, 0], [1, 1]]]


def test_a_lift_keeps_its_axis_of_results_in_another_field():
    lifted = mpicpd.lift(mpicpd.search("polymul:2,3", field=5))
    lines = mpicpd.export(lifted, "text", field=101).text.splitlines()
    assert [line[:2] for line in lines if line.startswith("c")] == ["c0", "c1", "c2", "c3"]


def test_a_batch_given_as_a_tensor_is_still_a_batch():
    batch = mpicpd.search([[[1, 0], [0, 1]], [[1, 2], [2, 1]]], field=3, batch=True)
    assert [each.upper for each in mpicpd.search(batch, batch=True)] == [2, 1]
    with pytest.raises(mpicpd.InputError, match="holds 2 tensors"):
        mpicpd.search(batch)


def test_what_holds_no_tensor_is_refused_by_its_name(strassen):
    for value, cause in [(mpicpd.classify("2x2"), "ClassifyResult holds no"), (5, "not int")]:
        with pytest.raises(mpicpd.InputError, match=cause):
            mpicpd.search(value)
    with pytest.raises(mpicpd.InputError, match="axes"):
        mpicpd.verify(mpicpd.lift(strassen), 5)


def test_a_list_to_start_from_may_mix_results_of_any_kind():
    lifted = mpicpd.lift(KARATSUBA, "polymul:2,2")
    run = mpicpd.search("polymul:2,2", field=3, rank=4)
    for start in ([lifted], [run, mpicpd.export(lifted, "c")], iter([lifted, run])):
        assert mpicpd.search("polymul:2,2", field=3, start=start).upper == 3
    with pytest.raises(mpicpd.InputError, match="not one of this tensor"):
        mpicpd.search("random:3x2x2,1", field=3, start=[lifted])


@pytest.mark.parametrize("field", [7, 49])
def test_a_lift_with_fractions_is_a_start_in_another_field(field):
    lifted = mpicpd.lift(mpicpd.search("polymul:3,3", field=5))
    assert lifted.field == "Q"
    assert mpicpd.search("polymul:3,3", field, start=lifted).upper == 5


def test_matrices_are_checked_against_an_array():
    tensor = mpicpd.tensor("polymul:2,2")
    assert mpicpd.verify(list(map(np.array, KARATSUBA)), tensor).terms == 3
    halves = [[[Fraction(1, 2)]], [[2]], [[-3]]]
    assert mpicpd.verify(halves, [[[-3]]], "Q").terms == 1
    for wrong in [(KARATSUBA, tensor, 3), (KARATSUBA, tensor, "Z"), (halves, [[[3]]], "Q")]:
        with pytest.raises(mpicpd.RunError, match="is wrong"):
            mpicpd.verify(*wrong)


@pytest.mark.parametrize(
    ("call", "line"),
    [
        (lambda: mpicpd.load("r.h5"), "search w --out r.h5"),
        (lambda: mpicpd.verify(Path("r.h5")), "verify r.h5"),
        (lambda: mpicpd.verify("x.cert"), "verify x.cert"),
        (lambda: mpicpd.lift("r.h5", out="z.json"), "lift r.h5 -o z.json"),
        (lambda: mpicpd.export("r.h5", "latex"), "export r.h5 --to latex"),
        (lambda: mpicpd.estimate("w", out="r.h5"), "search w --estimate --out r.h5"),
    ],
)
def test_a_result_shows_what_its_command_prints(cli, call, line):
    mpicpd.certify(mpicpd.search("w", out="r.h5"), "x.cert")
    result, shown = call(), []
    result._repr_pretty_(type("Printer", (), {"text": shown.append}), False)
    assert shown[0].rstrip() == cli(*line.split()).out.rstrip()
    assert result.to_dict() == cli(*line.split(), "--json").json


def test_a_shape_is_priced_for_either_job():
    for job in ("sweep", "classify"):
        price = mpicpd.estimate((2, 3, 3), 3, job=job)
        assert price.finished and price.core_hours > 0 and job in str(price)
    with pytest.raises(mpicpd.InputError, match="no option of a search"):
        mpicpd.estimate("2x2x2", rank=2)


REQUIRED = {"tensor": "w", "subject": "w", "source": "w", "shape": "2x2x2", "to": "c", "out": "x"}
REQUIRED |= {"cpd": KARATSUBA}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_an_argument_of_a_wrong_type_is_an_input_error(name, strassen):
    function = getattr(mpicpd, name)
    parameters = inspect.signature(function).parameters
    needed = [n for n, p in parameters.items() if p.default is p.empty and n != "options"]
    options = [*mpicpd.api.options.Options.__annotations__] * ("options" in parameters)
    for argument in {*parameters, *options} - {"options"}:
        for value in [
            object(),
            {"a": 1},
            b"w",
            1j,
            [object()],
            iter([object()]),
            np.array(object()),
            print,
            *[None] * (argument in needed),
        ]:
            given = {n: REQUIRED.get(n, strassen) for n in needed} | {argument: value}
            with pytest.raises(mpicpd.InputError):
                function(**given)
                pytest.fail(f"{argument}={value!r} was taken")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_documents_each_argument_its_result_and_its_errors(name):
    text = inspect.getdoc(function := getattr(mpicpd, name))
    assert all(f"\n{part}:\n" in text for part in ("Args", "Returns", "Raises", "Example"))
    assert [n for n in inspect.signature(function).parameters if f"    {n}: " not in text] == []
