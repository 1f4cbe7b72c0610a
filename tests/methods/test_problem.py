import pytest
from powered import triangle

import cutsolver
from cutsolver import InputError


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"method": "m1", "power_control": True}, "m1 cannot serve power_control=True"),
        ({"method": "sdp", "channels": 2}, "sdp cannot serve channels=2"),
        ({"method": "m2", "objective": "rate"}, "m2 cannot serve objective='rate'"),
        (
            {"objective": "max-min", "channels": 2},
            "cannot be combined with channels=2",
        ),
        ({"method": "search", "engine": "highs"}, "search cannot serve engine='highs'"),
        ({"method": "m1", "lifting": False}, "m1 cannot serve lifting=False"),
        ({"method": "search", "heuristics": ["sdp"]}, "cannot serve heuristics='sdp'"),
        ({"bandwidth": 1e6}, "bandwidth needs objective='rate'"),
        ({"zero_noise": True}, "auto cannot serve zero_noise=True"),
        ({"method": "grid", "zero_noise": True}, "needs power_control=True"),
        ({"time_limt": 3}, "did you mean 'time_limit'"),
        ({"threads": 0}, "threads must be at least 1"),
    ],
)
def test_what_a_method_cannot_serve_is_refused_by_name(options, named):
    with pytest.raises(InputError, match=named):
        cutsolver.solve(triangle(), **options)
