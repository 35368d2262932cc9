"""Rows of linear forms or of field elements, with no brackets around them, as text or LaTeX."""

import re

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.elements import Numbers, is_number
from mpicpd.formats.pasted.dialects import Code, clean
from mpicpd.formats.pasted.literals import Literals, regular, stacked
from mpicpd.formats.pasted.syntax import LETTER, Group, Parser
from mpicpd.formats.request import Read, Request
from mpicpd.formats.source import Source
from mpicpd.formats.text import grids
from mpicpd.formats.text import lines as text
from mpicpd.formats.text.lines import Line


def recognises(source: Source) -> bool:
    """A header of names above plain numbers is no matrix of forms."""
    rows = text.without_titles(source.head, False)
    # The head may end in the middle of a word.
    words = re.findall(r"[^\s,;\"&]+", text.joined(rows))[:1000]
    if any(re.search(LETTER, word) and not is_number(word) and word[0] != "#" for word in words):
        return True
    titled = source.head[: len(source.head) - len(rows)]
    forms = [line for line in titled if not text.is_prose(line.text) and "=" not in line.text]
    return bool(forms) and not re.search("[1-9]", text.joined(rows))


def _row(line: Line, code: Code) -> Group:
    cells = line.text.replace('"', "").strip().rstrip(",; \t")
    if "&" in cells:
        cells = ",".join(cell if cell.strip() else "0" for cell in cells.split("&"))
    cells = re.sub(r"[,;]\t|[;\t]", ",", cells)
    row, *others = Parser(f"[{cells}]", line.number, code.takes_lists).statements()
    if others or not isinstance(row, Group):
        raise InputError(f"{line.place}: its brackets do not match")
    return row


def read_cells(slices: list[list[Line]], code: Code, numbers: Numbers, pad: bool = False) -> Array:
    """Slices, rows and cells. Forms put an axis for their variables before those."""
    grids.check_heights(slices)
    literals, rows = Literals(code), [_row(line, code) for each in slices for line in each]
    width = max(len(row.items) for row in rows) if pad else len(rows[0].items)
    for row in rows:
        if len(row.items) != width and (not pad or width * len(rows) > 1 << 22):
            raise InputError(
                f"line {row.line} has {len(row.items)} entries, but the first row has {width}"
            )
        row.items += ["0"] * (width - len(row.items))
    values = [literals.value(row, row.line) for row in rows]
    if (array := regular(stacked(values, [row.line for row in rows]))).ndim != 2:
        raise InputError(f"line {rows[0].line}: a list stands where an entry is due")
    return literals.tensor(array.reshape(len(slices), -1, width), numbers)[0]


def _without_titles(block: Line) -> Line:
    """A line of long names is a row if they come again, or commas part as many as below."""
    rest = text.without_prose(block, False)
    titles = text.split(Line(block.number, block.text[: len(block.text) - len(rest.text)]))
    below = re.split(
        r"[\s,;]+",
        re.sub(r" ?([-+*]) ", r"\1", rest.text.lstrip("#\n").partition("\n")[0]).strip(" ,;"),
    )
    for title in filter(lambda line: line.text.strip(",; \t"), titles[-1:]):
        words = re.split(r"[\s,;]+", title.text.strip(" ,;"))
        if len(words) == len(below) or not rest.text.strip():
            if re.search("[,;\t]", title.text) or set(words) & set(re.findall(r"\w+", rest.text)):
                return Line(title.number, block.text.split("\n", title.number - block.number)[-1])
            raise InputError(
                f"{title.place}: {excerpt(title.text)} could be a title or a row; "
                "put # before a title, or commas between entries"
            )
    return text.without_prose(block)


def read(source: Source, request: Request) -> Read:
    number, body = _without_titles(source.text)
    latex = "&" in body or "\\\\" in body
    marks = body.split("\n")
    # The thesis has a macro for its matrices.
    code = clean(re.sub(r"(?s)\\M\{(.*)\}", r"\1", body, count=1) if "}" in body else body, number)
    lines = [
        Line(number + i, marks[i] if marks[i].startswith("#") else re.sub(r"^ *\w+ *= *", "", row))
        for i, line in enumerate(code.text.split("\n"))
        for row in (line.split("\\\\") if latex else [line])
        if row.strip() or not latex
    ]
    rows = [line for line in lines if line.text[:1] != "#" and line.text.strip(',; \t"')]
    array = read_cells([rows] if rows else [], code, request.numbers, latex)
    # Empty lines part slices of elements, but mean nothing among forms.
    if array.ndim == 3 and not latex and not request.shape:
        grids.check_heights(slices := grids.slices_of(lines))
        array = array.reshape(len(slices), -1, array.shape[2])
    names = re.findall(r"(?m)^ *\w+ *=", code.text)
    environments = re.findall(r"\\begin\{\w*(?:matrix|array|tabular)", body)
    if max(len(names), len(environments)) > array.shape[-3]:
        raise InputError("it holds several matrices; keep one, or list them between brackets")
    array = array.squeeze(-3) if array.shape[-3] == 1 else array
    return Read(array.reshape(-1) if request.shape and array.ndim == 2 else array)
