"""The traps of the solver libraries, and the semidefinite relaxation."""

import pytest

import cutsolver
from cutsolver.methods.formulated import CoverGuide, LinkGuide

MESH = cutsolver.generate("mesh", nodes=30, side=6000)


@pytest.mark.parametrize(
    ("guide", "callback", "options"),
    [
        (CoverGuide, "separate", {"method": "m2"}),
        (LinkGuide, "accepts", {"method": "m2"}),
        (LinkGuide, "improve", {"method": "m1"}),
        (LinkGuide, "harvest", {"method": "m1", "engine": "highs"}),
    ],
)
def test_an_exception_in_a_callback_is_not_swallowed(monkeypatch, guide, callback, options):
    monkeypatch.setattr(guide, callback, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cutsolver.solve(MESH, **options)
