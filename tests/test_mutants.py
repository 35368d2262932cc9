import runpy

from helpers import ROOT


def test_every_mutant_still_has_its_place_in_the_source():
    mutants = runpy.run_path(str(ROOT / "scripts/mutants.py"))["read_mutants"]()
    assert (
        mutants and [m.name for m in mutants if m.path(ROOT).read_text().count(m.right) != 1] == []
    )
