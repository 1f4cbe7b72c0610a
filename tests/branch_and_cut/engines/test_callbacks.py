"""An engine's callbacks run inside its own code, which an exception cannot pass through."""

import pytest

import cutsolver
from cutsolver.branch_and_cut.formulated import CoverCallbacks, LinkCallbacks

MESH = cutsolver.generate("mesh", nodes=30, side=6000)


@pytest.mark.parametrize(
    ("callbacks", "callback", "options"),
    [
        (CoverCallbacks, "separate", {"method": "m2"}),
        (CoverCallbacks, "separate", {"method": "m2", "engine": "scip"}),
        (LinkCallbacks, "accepts", {"method": "m2", "engine": "scip"}),
        (LinkCallbacks, "improve", {"method": "m1"}),
        (LinkCallbacks, "harvest", {"method": "m1", "engine": "highs"}),
    ],
)
def test_an_exception_in_a_callback_is_not_swallowed(monkeypatch, callbacks, callback, options):
    monkeypatch.setattr(callbacks, callback, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cutsolver.solve(MESH, **options)
