"""The rows of results/results.jsonl, which is the one record of what results/ claims."""

import hashlib
import json
import mmap
from dataclasses import asdict, dataclass
from dataclasses import field as default
from pathlib import Path
from typing import Literal

FOLDER = Path(__file__).resolve().parents[2] / "results"
DATA = FOLDER / "results.jsonl"
LARGEST_KEPT = 2e6  # bytes of a certificate


@dataclass
class Published:
    sources: str  # keys of the page's table of sources, with any remark
    lower: int | None = None
    upper: int | None = None


@dataclass
class Certificate:
    size: int  # gzipped, in bytes
    checkers: list[str]  # that have passed it
    sha256: str  # of the gzipped file
    seconds: float  # that the C++ checker takes on one core
    lower: int | None = None  # if it proves less than its row claims
    upper: int | None = None

    @classmethod
    def of(cls, path: Path, checkers: list[str], seconds: float) -> "Certificate":
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as content:
            digest = hashlib.sha256(content).hexdigest()
            return cls(len(content), checkers, digest, round(seconds, 1))

    @property
    def is_kept(self) -> bool:
        return self.size <= LARGEST_KEPT


@dataclass
class Row:
    kind: Literal["rank", "symmetric", "maximum", "count"]
    table: str  # the name of its table on a page
    subject: str  # a family, or a shape
    field: int
    lower: int | None = None
    upper: int | None = None
    new: list[str] = default(default_factory=list)  # which of those two nobody has published
    published: list[Published] = default(default_factory=list)  # the strongest first
    basis: str = ""  # what the bounds rest on, if that is more than the row's own certificate
    cost: str = ""
    options: list[str] = default(default_factory=list)  # that its search needs
    price: str = ""  # of the next step, in an open row
    method: str = ""  # of a sweep
    certificate: Certificate | None = None  # for a shape, of the witness's rank
    upper_certificate: Certificate | None = None  # for a shape
    cpd: str = ""  # a file below results/
    counts: list[int] = default(default_factory=list)  # of shortest CPDs, their spaces and orbits
    headline: str = ""  # the product in words, if the row leads the page

    @property
    def name(self) -> str:
        prefix = {"rank": "", "maximum": "max-"}.get(self.kind, f"{self.kind}-")
        stem = self.subject.replace(":", "").replace(",", "-").replace(" --", "-")
        return f"{prefix}{stem}-f{self.field}"

    def path(self, upper: bool = False) -> Path:
        return FOLDER / f"certificates/{self.name}{'.upper' * upper}.cert.gz"

    def kept(self) -> dict[Path, Certificate]:
        both = {self.path(): self.certificate, self.path(True): self.upper_certificate}
        return {path: each for path, each in both.items() if each and each.is_kept}


def read_rows() -> list[Row]:
    rows = []
    for line in map(json.loads, DATA.read_text().splitlines()):
        line["published"] = [Published(**each) for each in line.get("published", [])]
        line |= {key: Certificate(**line[key]) for key in line if key.endswith("certificate")}
        rows.append(Row(**line))
    return rows


def write_rows(rows: list[Row]) -> None:
    def filled(pairs: list[tuple[str, object]]) -> dict[str, object]:
        return {k: v for k, v in pairs if k == "sources" or v not in (None, "", [])}

    lines = (json.dumps(asdict(row, dict_factory=filled), ensure_ascii=False) for row in rows)
    DATA.write_text("".join(f"{line}\n" for line in lines))
