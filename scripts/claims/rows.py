"""Reads the tables in results/, which are the one record of what is claimed there."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mpicpd.algebra.field import field_order

FOLDER = Path(__file__).resolve().parents[2] / "results"
Bounds = tuple[int, int]


class Row(NamedTuple):
    subject: str  # a family, or a shape
    q: int
    ours: Bounds
    published: Bounds | None
    is_new: bool
    files: list[Path]  # that it links to
    options: list[str]  # that its cost names
    symmetric: bool

    @property
    def is_shape(self) -> bool:
        return ":" not in self.subject

    @property
    def name(self) -> str:
        stem = self.subject.replace(":", "").replace(",", "-")
        return f"{'max-' * self.is_shape}{'symmetric-' * self.symmetric}{stem}-f{self.q}"

    def file(self, suffix: str) -> Path | None:
        return next((path for path in self.files if path.name.endswith(suffix)), None)


def _bounds(cell: str) -> Bounds | None:
    """
    >>> _bounds("**17** to 18"), _bounds("14 (Y)"), _bounds("we found none")
    ((17, 18), (14, 14), None)
    """
    found = re.match(r"([0-9]+)(?: to ([0-9]+))?", cell.replace("*", ""))
    return (int(found[1]), int(found[2] or found[1])) if found else None


def _rows_of(page: Path) -> Iterator[Row]:
    heads: list[str] = []
    for line in page.read_text().splitlines():
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        heads = (heads or cells) if cells else []
        if "Ours" in heads and cells[0].startswith("`"):
            row = dict(zip(heads, cells, strict=True))
            subject, is_new = cells[0].strip("`"), "**" in row["Ours"]
            files = [FOLDER / target for target in re.findall(r"\]\(([^)#]+)\)", line)]
            ours, published = _bounds(row["Ours"]), _bounds(row["Published"])
            assert ours, line
            q, options = field_order(row["Field"]), re.findall(r"`(.*)`", row["Cost"])
            yield Row(
                subject,
                q,
                ours,
                published,
                is_new,
                files,
                " ".join(options).split(),
                page.stem == "symmetric",
            )


def read_rows() -> list[Row]:
    return [row for page in sorted(FOLDER.glob("*.md")) for row in _rows_of(page)]
