import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_a_contradiction_between_solvers_fails_a_benchmark():
    agree = runpy.run_path(ROOT / "scripts" / "common.py")["require_agreement"]
    low, high = ({"lower_bound": value, "upper_bound": value} for value in (1e-9, 2e-9))
    agree("same", [low, low])
    with pytest.raises(SystemExit, match="CONTRADICTION on tiny"):
        agree("tiny", [low, high])


def test_the_manuals_tables_are_those_of_the_stored_rows(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    benchmark = runpy.run_path(ROOT / "scripts" / "benchmark.py")
    manual = "".join(page.read_text() for page in ROOT.glob("docs/*.md"))
    for name in benchmark["TABLES"]:
        assert f"<!-- table: {name} -->\n|" in manual
        assert benchmark["with_table"](manual, name) == manual, name
