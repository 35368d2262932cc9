"""One scheme for the 2x2x3 matrix product, written out in each published format."""

import io
import json

import numpy as np
import scipy.io

# Strassen's algorithm over the integers, with C = AB in row-major order.
U = [[1, 0, 1, 0, 1, -1, 0], [0, 0, 0, 0, 1, 0, 1], [0, 1, 0, 0, 0, 1, 0], [1, 1, 0, 1, 0, 0, -1]]
V = [[1, 1, 0, -1, 0, 1, 0], [0, 0, 1, 0, 0, 1, 0], [0, 0, 0, 1, 0, 0, 1], [1, 0, -1, 0, 1, 0, 1]]
C = [[1, 0, 0, 1, -1, 0, 1], [0, 0, 1, 0, 1, 0, 0], [0, 1, 0, 1, 0, 0, 0], [1, -1, 1, 0, 0, 1, 0]]
W = [C[0], C[2], C[1], C[3]]
TENSOR = "matmul:2,2,3"


def matrices(wrong=False):
    """A, B and C for each of 11 terms: Strassen's, and a third column by the definition."""
    a, b, c = (np.zeros((11, *shape), int) for shape in [(2, 2), (2, 3), (2, 3)])
    a[:7], b[:7, :, :2], c[:7, :, :2] = (np.transpose(m).reshape(7, 2, 2) for m in (U, V, C))
    for r, (i, j) in enumerate(np.ndindex(2, 2), 7):
        a[r, i, j] = b[r, j, 2] = c[r, i, 2] = 1
    # A change of basis on the inner index brings in coefficients of 2.
    a, b = a @ [[1, 2], [0, 1]], [[1, -2], [0, 1]] @ b
    c[0, 0, 1] += wrong
    return a, b, c


def form(coefficients, name, times="*"):
    places = [(i, int(c)) for i, c in np.ndenumerate(coefficients) if c]
    terms = [f"{'-+'[c > 0]} {f'{abs(c)}{times}' * (abs(c) > 1)}{name(*i)}" for i, c in places]
    return " ".join(terms).removeprefix("+ ")


def program(a, b, c, name, times="*", assign=" = ", end=""):
    flat = [
        [f"({form(m, lambda *i, x=x, m=m: name(x, i, m.shape), times)})" for m in ms]
        for x, ms in (("a", a), ("b", b))
    ]
    lines = [f"m{r + 1}{assign}{x}{times}{y}" for r, (x, y) in enumerate(zip(*flat, strict=True))]
    for i in np.ndindex(2, 3):
        lines.append(
            f"{name('c', i, (2, 3))}{assign}{form(c[:, i[0], i[1]], lambda r: f'm{r + 1}', times)}"
        )
    return "".join(f"{line}{end}\n" for line in lines)


def sms(matrix):
    entries = [f"{i + 1} {j + 1} {c}" for (i, j), c in np.ndenumerate(matrix) if c]
    return "\n".join(
        ["# a remark", f"{len(matrix)} {matrix.shape[1]} R", *entries, "0 0 0", "older:", "1 1 R"]
    )


def linear(matrix):
    steps = (f"o{r}:={form(row, lambda i: f'i{i}')}; step ({r}]\n" for r, row in enumerate(matrix))
    return "".join(["a line = with no assignment * {\n", *steps, "the end"])


def sparse(matrix):
    return [[{"index": i, "value": int(x)} for i, x in enumerate(row) if x] for row in matrix]


def pair(letter, index, _):
    return f"{letter}{index[0] + 1}{index[1] + 1}"


def saved(save, *arrays, **named):
    save(buffer := io.BytesIO(), *arrays, **named)
    return buffer.getvalue()


def files(wrong=False):
    """By the name to give to `verify`: the content of each file."""
    a, b, c = matrices(wrong)
    turned = c.transpose(0, 2, 1)
    u, v, rows, w = (m.reshape(11, -1) for m in (a, b, c, turned))
    ragged = np.empty(3, object)
    ragged[:] = u.T.copy(), v.T, w.T.astype(np.float32)
    triads = [[m.tolist() for m in term] for term in zip(a, b, turned, strict=True)]
    maple = (", ".join(f"Matrix({len(m)}, {len(m[0])}, {m})" for m in term) for term in triads)
    products = [
        "*".join(
            f"({form(m, lambda *i, x=x: pair(x, i, 0))})" for x, m in zip("abc", term, strict=True)
        )
        for term in zip(a, b, turned, strict=True)
    ]
    evolved = (
        "other = 1\nfound = ("
        + ", ".join(repr(m.T.astype(np.float32)) for m in (u, v, w))
        + ")\nprint(found)"
    )
    single = {
        "pickled.npz:2,2,3": saved(np.savez, **{"2,2,3": ragged, "2,2,2": np.array([U, V, W])}),
        "chosen.npz": saved(np.savez, **{"2,2,3": ragged, "2,2,2": np.array([U, V, W])}),
        "pickled.npy": saved(np.save, ragged),
        "named.npz": saved(np.savez, U=u.T, V=v.T, W=w.T),
        "lrp.npz": saved(np.savez, L=u, R=v, P=rows.T),
        "factors.mat": saved(lambda f, **m: scipy.io.savemat(f, m), U=u.T, V=v.T, W=w.T),
        "cell.mat": saved(lambda f: scipy.io.savemat(f, {"S": ragged})),
        "evolved.py:found": evolved,
        "evolved.ipynb:found": json.dumps(
            {"cells": [{"source": evolved.splitlines(True)}]}, indent=1
        ),
        "uvw.json": json.dumps(
            {"n": [2, 2, 3], "u": u.tolist(), "v": v.tolist(), "w": w.tolist()}, indent=1
        ),
        "sparse.json": json.dumps(
            {
                "n": [2, 2, 3],
                "u_fresh": sparse(u[:1]),
                "u": [sparse([np.eye(5)[4]])[0], *sparse(u[1:])],
            }
            | {"v": sparse(v), "w": sparse(w.T)}
        ),
        "bare.json": json.dumps([m.T.tolist() for m in (u, v, w)]),
        "products.exp": "\n".join(products).replace(" ", ""),
        "sum.txt": " + ".join(products),
        "triads.m": str(triads).replace("[", "{").replace("]", "}").replace("}}},", "}}},\n"),
        "tensor.mpl": "A:=Matrix(2, 2, [[A_1_1,A_1_2],[A_2_1,A_2_2]]):\n"
        f"Tensor:=TriadSet([{', '.join(f'Triad([{term}])' for term in maple)}]):\n"
        "map(expand,A.B-add(LinearAlgebra:-Trace(op([1,i,1,1],Tensor)),i=1..11));",
        "blocks": "# a remark\n"
        + "#\n".join(saved(np.savetxt, m.T, "%d").decode() for m in (u, v, rows)),
        "four.txt": "2 2 3 11\n"
        + "".join(f"{str(m.ravel().tolist())[1:-1]}\n" for m in (u, v, w)).replace(",", ""),
        "flat.txt": program(
            a, b, c, lambda x, i, shape: f"{x}{np.ravel_multi_index(i, shape) + 1}", ""
        ),
        "pairs.txt": program(a, b, c, pair),
        "steps.c": "void f() {\n"
        + program(a, b, c, lambda x, i, _: f"{x.upper()}[{i[0]}][{i[1]}]", end=";").replace(
            "\nm", "\n  double m"
        )
        + "}",
        "steps.m": program(
            a, b, c, lambda x, i, _: f"{x.upper()}({i[0] + 1},{i[1] + 1})", end="; % a step"
        ),
        "shared.txt": "s := a21 - a22;\n"
        + program(a, b, c, pair, assign=" := ", end=";").replace("(a21", "(s + a22"),
        "fractions.npy": saved(
            np.save, [[x for m in (u, v, rows) for n in m.flat for x in (3 * n, 3)]]
        ),
    }
    found = {name: {name.partition(":")[0]: content} for name, content in single.items()}
    for suffix, write in (("sms", sms), ("slp", linear)):
        parts = zip("LRP", (u, v, rows.T), strict=True)
        found[f"s_R.{suffix}"] = {f"s_{x}.{suffix}": write(m) for x, m in parts}
    return found


def write(contents):
    for name, content in contents.items():
        with open(name, "wb") as file:
            file.write(content if isinstance(content, bytes) else content.encode())
