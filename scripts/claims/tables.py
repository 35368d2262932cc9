"""The tables of the pages in results/, as Markdown."""

import re
from collections.abc import Callable
from pathlib import Path

from rows import FOLDER, Certificate, Published, Row, read_rows

from mpicpd.algebra.field import field_name
from mpicpd.runtime.progress import amount


def _range(lower: object, upper: object) -> str:
    if lower is None or upper is None:
        return f"at least {lower}" if lower else f"at most {upper}" if upper else ""
    return f"{lower}" if lower == upper else f"{lower} to {upper}"


def _source(each: Published) -> str:
    bounds = _range(each.lower, each.upper)
    return f"{bounds} ({each.sources})" if bounds and each.sources else bounds or each.sources


def _ours(row: Row) -> str:
    new = ("lower", "upper") if row.new and row.lower == row.upper else row.new
    bounds = {"lower": row.lower, "upper": row.upper}
    shown = _range(*(f"**{value}**" if key in new else value for key, value in bounds.items()))
    return "; ".join(filter(None, [shown, row.basis]))


def _cost(row: Row) -> str:
    cost = row.cost + f" with `{' '.join(row.options)}`" * bool(row.options)
    return "; ".join(filter(None, [cost, row.price]))


def _proof(row: Row, proof: Certificate | None, upper: bool = False) -> str:
    if not proof:
        return "none"
    size = amount(proof.size)
    size = f"[{size}]({row.path(upper).relative_to(FOLDER)})" if proof.is_kept else size
    less = f" for {_range(proof.lower, proof.upper)}" if proof.lower or proof.upper else ""
    return f"{size}{less} ({', '.join(proof.checkers)})"


COLUMNS: dict[str, Callable[[Row], str]] = {
    "Product": lambda row: row.headline,
    "Tensor": lambda row: f"`{row.subject}`",
    "Shape": lambda row: f"`{row.subject}`",
    "Field": lambda row: field_name(row.field),
    "Published": lambda row: "; ".join(map(_source, row.published)) or "not compared",
    "Ours": _ours,
    "Method": lambda row: row.method,
    "Cost": _cost,
    "Core-hours": lambda row: row.price,
    "Certificate": lambda row: _proof(row, row.certificate) + f"; [CPD]({row.cpd})" * bool(row.cpd),
    "Witness": lambda row: _proof(row, row.certificate) + f"; [JSON]({row.cpd})" * bool(row.cpd),
    "Upper bound": lambda row: _proof(row, row.upper_certificate, True),
    "Terms": lambda row: str(row.upper),
    "CPDs": lambda row: f"{row.counts[0]:,}",
    "Spaces": lambda row: f"{row.counts[1]:,}",
    "Orbits": lambda row: f"{row.counts[2]:,}",
}
HEADS = {
    "headlines": "Product, Tensor, Field, Published, Ours",
    "shapes": "Shape, Field, Published, Ours, Method, Cost, Witness, Upper bound",
    "open shapes": "Shape, Field, Core-hours",
    "counts": "Tensor, Field, Terms, CPDs, Spaces, Orbits",
}


def table(name: str, rows: list[Row]) -> str:
    heads = HEADS.get(name, "Tensor, Field, Published, Ours, Cost, Certificate").split(", ")
    chosen = [row for row in rows if (row.headline if name == "headlines" else row.table == name)]
    lines = [heads, ["---"] * len(heads), *([COLUMNS[h](row) for h in heads] for row in chosen)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def pages() -> dict[Path, str]:
    """Each page, with its tables made afresh between their marks."""
    rows, marks = read_rows(), re.compile(r"(<!-- table: ([\w ]+) -->\n).*?(<!-- end -->)", re.S)
    return {
        page: marks.sub(lambda at: f"{at[1]}\n{table(at[2], rows)}\n\n{at[3]}", page.read_text())
        for page in sorted(FOLDER.glob("*.md"))
    }


def write_tables() -> None:
    for page, text in pages().items():
        page.write_text(text)
