"""One tensor, as each system prints it or takes it. The texts are imitations."""

import json
import re

import numpy as np

T = [[[1, 0, 1], [0, 1, 1]], [[0, 0, 1], [1, 1, 0]]]
A, B = "[1 0 1; 0 1 1]", "[0 0 1; 1 1 0]"
X, Y = map(str, T)
PAGES = ["1 0\n0 1", "0 1\n0 1", "1 1\n1 0"]


def paged(label, row="{1}", head=""):
    rows = ["\n".join(row.format(*each) for each in enumerate(p.split("\n"), 1)) for p in PAGES]
    return "".join(f"{label.format(k)}\n{head}{page}\n\n" for k, page in enumerate(rows, 1))


SPELLINGS = {
    "matlab": ">> T\n\n" + paged("T(:,:,{}) =\n"),
    "matlab logical": "T =\n\n  2×2×3 logical array\n\n" + paged("T(:,:,{}) =\n"),
    "matlab wide": "".join(
        f"T(:,:,{k}) =\n Column 1\n{p[0]}\n{p[4]}\n Column 2\n{p[2]}\n{p[6]}\n"
        for k, p in enumerate(PAGES, 1)
    ),
    "matlab typed": "T = zeros(2,2,3);\nT(:,:,1) = [1 0; 0 1]; % first\n"
    "T(:,:,3) = [1, 1; ...\n 1, 0];\nT(:,:,2) = [0 1\n 0 1];",
    "mathematica postfix": str(T).translate(str.maketrans("[]", "{}")) + " // MatrixForm",
    "matlab cat": "T = cat(3, [1 0; 0 1], [0, 1; 0, 1], [1 1\n1 0]); % three pages",
    "matlab reshape": "T = reshape([1 0 0 1 0 0 1 1 1 1 1 0], [2 2 3]);",
    "matlab cell": f"{{{A}, {B}}}",
    "octave": "T =\n\n" + paged("ans(:,:,{}) =\n"),
    "julia": "julia> T\n2×2×3 Array{Int64, 3}:\n" + paged("[:, :, {}] ="),
    "julia typed": "T = [1 0; 0 1;;; 0 1; 0 1;;; 1 1; 1 0]",
    "julia cat": "cat([1 0; 0 1], [0 1; 0 1], [1 1; 1 0], dims=3)",
    "julia vector": f"2-element Vector{{Matrix{{Bool}}}}:\n {A}\n {B}",
    "julia names": f"A = Int8{A}\nB = Int8{B}\nT = [A, B]",
    "oscar": f"F = GF(2)\nT = [matrix(F, {A}), F{B}]",
    "oscar flat": "[matrix(GF(2), 2, 3, [1, 0, 1, 0, 1, 1]), matrix(GF(2), 2, 3, [0, 0, 1, "
    "1, 1, 0])]",
    "r": "> T\n" + paged(", , {}\n", "[{0},]    {1}", "     [,1] [,2]\n"),
    "r list": "[[1]]\n  [,1] [,2] [,3]\n[1,] 1 0 1\n[2,] 0 1 1\n\n"
    "[[2]]\n  [,1] [,2] [,3]\n[1,] 0 0 1\n[2,] 1 1 0\n",
    "r typed": "T <- array(c(1, 0, 0, 1, 0, 0, 1, 1, 1, 1, 1, 0), dim = c(2, 2, 3))",
    "r dput": "structure(c(1L, 0L, 0L, 1L, 0L, 0L, 1L, 1L, 1L, 1L, 1L, 0L), dim = c(2L, 2L, 3L))",
    "gap": "gap> T;\n" + str(T).replace("0", "0*Z(2)").replace("1", "Z(2)^0"),
    "gap typed": f"T := {T} * Z(2);;",
    "gap one": f"T := {T} * One(GF(2));",
    "gap display": " 1 . 1\n . 1 1\n\n . . 1\n 1 1 .\n",
    "magma": f"F := GF(2);\nT := [ Matrix(F, {X}), Matrix(F, 2, 3, [ F | 0, 0, F!1, 1, 1, 0 ]) ];",
    "magma printed": "[\n    [1 0 1]\n    [0 1 1],\n\n    [0 0 1]\n    [1 1 0]\n]",
    "macaulay2": "i2 : T\n\no2 = {| 1 0 1 |, {0} | 0 0 1 |}\n      | 0 1 1 |  {0} | 1 1 0 "
    "|\n\no2 : List",
    "macaulay2 wrapped": "o2 = {| 1 0 1 |,\n      | 0 1 1 |\n     ---------\n     | 0 0 1 "
    "|}\n     | 1 1 0 |",
    "macaulay2 typed": "kk = ZZ/2\n{matrix(kk, {{1,0,1},{0,1,1}}), matrix {{0,0,1},{1,1,0}}}",
    "maple": f"T := [Matrix(2, 3, {X}), Matrix({Y})]:",
    "sage": f"sage: T = [matrix(GF(2), {X}), matrix(GF(2), 2, 3, {Y})]",
    "pytorch": f"tensor({np.array(T, float).tolist()}, device='cuda:0', grad_fn=<AddBackward0>)",
    "numpy": f"import numpy as np\nT = np.array({T}, dtype=np.int8)",
    "comments": "# first slice\n1 0 1\n0 1 1\n# second slice\n0 0 1\n1 1 0\n",
    "notes": "# the top\n1 0 1\n0 1 1\n# and the bottom\n0 0 1\n1 1 0\n",
    "json": json.dumps({"name": "run #3", "field": 2, "tensor": T}, indent=2),
    "json flat": json.dumps({"shape": [2, 2, 3], "data": np.ravel(T).tolist()}, indent=1),
    "json by columns": json.dumps(
        {"shape": [2, 2, 3], "order": "F", "data": np.ravel(T, "F").tolist()}
    ),
    "sympy": "Matrix([\n[x, 0, x + y],\n[y, x + y, x]])",
    "mathematica": "Out[1]= {{x[1], 0, x[1] + x[2]}, {x[2], x[1] + 3 x[2], x[1]}}",
    "forms": "alpha, 0, alpha + beta\nbeta, alpha + beta, alpha",
    "forms with gaps": "x, 0, x + y\n,,\n\ny, x + y, x",
    "forms with a title": "My pencil\np 0 p+q\nq p+q p",
    "forms in sage": "[     x0       0 x0 + x1]\n[     x1 x0 + x1      x0]",
    "forms in latex": "$\\begin{pmatrix} x_{1} & & x_1+x_2 \\\\\n x_2 & x_1 + x_2 & x_1 "
    "\\end{pmatrix}$",
    "trilinear": "a1*b1*c1 + a1*b1*c3 + a1*b2*(c2 + c3)\n + a2*b1*c3 + a2*b2*c1 + c2*b2*a2",
    "trilinear with spaces": "T = x0 y0 z0 + x0 y0 z2 + x0 y1 z1 + x0 y1 z2 + x1 y0 z2 + x1 "
    "y1 (z0 + z1)",
    "trilinear in latex": "a_1b_1c_1 + a_1b_1c_3 + a_1b_2c_2 + a_1b_2c_3 + a_2b_1c_3 + a_2 "
    "b_2 c_1 + a_2b_2c_2",
    "bilinear": "z[0] = x[0]*y[0] + x[1]*y[1];\nz[1] = (x[0] + x[1])*y[1];\nz[2] = "
    "x[0]*(y[0] + y[1]) + x[1]*y[0];",
    "bilinear list": "[a1*b1 + a2*b2, a1*b2 + a2*b2, a1*b1 + a1*b2 + a2*b1]",
    "bilinear lines": "a1*b1 + a2*b2\n-a1*b2 - a2*b2\na1*b1 + a1*b2 + a2*b1",
    "bilinear names": "p = a*c + b*d\nq = a*d + b*d\nr = a*c + a*d + b*c",
}

# The same for a tensor that differs over F2 and F3, in texts that name their field. Those of GAP,
# PARI and Octave have the form that these programs print.
T3 = [[[1, 0, 2], [0, 1, 1]], [[0, 0, 1], [1, 2, 0]]]
P, Q = map(str, T3)
ROWS = "1 0 2\n0 1 1\n\n0 0 1\n1 2 0"
MODS = "[[1, 0, 2; 0, 1, 1], [0, 0, 1; 1, 2, 0]]"
OVER_F3 = {
    "magma": f"F := GF(3);\nA := Matrix(F, {P});\nB := Matrix(F, {Q});\nT := [A, B];",
    "magma in words": f"F := FiniteField(3);\nT := [Matrix(F, {P}),\n Matrix(F, {Q})];",
    "gap": f"F := GF(3);;\nT := [ {P},\n  {Q} ] * One(F);",
    "gap wrapped": "[ [ [ Z(3)^0, 0*Z(3), Z(3) ], [ 0*Z(3), Z(3)^0, Z(3)^0 ] ], [ [ 0*Z(3), 0*\\\n"
    "Z(3), Z(3)^0 ], [ Z(3)^0, Z(3\\\n), 0*Z(3) ] ] ]",
    "sage": f"F = GF(3)\nT = [matrix(F, {P}),\n     matrix(F, {Q})]",
    "sage residues": f"sage: R = Zmod(3)\nsage: T = [matrix(R, {P}), matrix(R, {Q})]",
    "pari": "%1 = " + re.sub("[0-9]", r"Mod(\g<0>, 3)", MODS),
    "pari typed": f"? T = {MODS} * Mod(1, 3)",
    "header": f"field 3\n{ROWS}",
    "comment": f"# field: GF(3)\n{ROWS}",
    "title": f"My tensor over F_3\n{ROWS}",
    "formulas": "# mod 3\nc1 = a1*b1 + a2*b2\nc2 = a1*b2 - a2*b2\nc3 = -a1*b1 + a1*b2 + a2*b1",
    "json": json.dumps({"Field": ["GF(3)"], "tensor": T3}),
    "json inside": json.dumps({"about": {"ring": "Z/3"}, "tensor": T3}),
    "toolbox": "# over GF(3)\ntensor\n3\n2 2 3\n" + "\n".join(map(str, np.ravel(T3, "F"))),
    "octave": "# Created by Octave 7.3.0\n# name: T\n# type: matrix\n# ndims: 3\n 2 2 3\n "
    + "\n ".join(map(str, np.ravel(T3, "F")))
    + "\n\n\n# name: field\n# type: scalar\n3\n",
}
