import runpy
from pathlib import Path

import pytest


def test_a_contradiction_between_solvers_fails_a_benchmark():
    agree = runpy.run_path(Path(__file__).parents[1] / "scripts" / "common.py")["require_agreement"]
    low, high = ({"lower_bound": value, "upper_bound": value} for value in (1e-9, 2e-9))
    agree("same", [low, low])
    with pytest.raises(SystemExit, match="CONTRADICTION on tiny"):
        agree("tiny", [low, high])
