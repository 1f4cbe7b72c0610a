"""Any combination of a model's parts gives the optimum, or a refusal that names the cause."""

import re
import warnings

import allocations
import numpy as np
import pytest

import cutsolver
from cutsolver.model.features import PLAIN, F, Support, choose
from cutsolver.problems.catalogue import EXACT, METHOD_NAMES
from cutsolver.search.small import networks

MESH = cutsolver.generate("mesh", nodes=16, side=4000)


@pytest.mark.parametrize("part", range(4))
def test_each_method_on_random_combinations(part):
    answered = 0
    for seed in range(1000 + part, 1240, 4):
        network, options = allocations.draw(seed)
        best, random = allocations.optimum(network, **options), np.random.default_rng(seed)
        for method in random.choice(METHOD_NAMES[1:], 4, False).tolist():
            try:
                result = cutsolver.solve(network, method, **options)
            except cutsolver.InputError as refusal:
                assert re.search(f"{method} (cannot serve|needs) \\w", str(refusal)), seed
                continue
            answered += 1
            assert cutsolver.verify(network, result), (seed, method)
            if best is None:
                assert result.status in ("infeasible", "undecided")[: 1 if method in EXACT else 2]
            elif method in EXACT:
                assert (result.status, result.lower_bound) == ("optimal", pytest.approx(best)), seed
            else:
                assert result.lower_bound - 1e-6 <= best <= result.upper_bound + 1e-6, (
                    seed,
                    method,
                )
    assert answered > 40


def test_a_refusal_names_only_what_clashes():
    declared = [
        Support("a", PLAIN | F.CHANNELS),
        Support("a", PLAIN | F.PINS),
        Support("b", ~F.START),
    ]
    for features, words in (
        (F.CHANNELS | F.PINS, "^a cannot serve --channels with pinned links; these can: b$"),
        (F.CHANNELS | F.START, "^a cannot serve --start$"),
    ):
        with pytest.raises(cutsolver.InputError, match=words):
            choose(lambda: declared, "a", PLAIN | features)


def test_the_shortcut_takes_no_feature_that_it_does_not_know():
    assert networks.serves(PLAIN, 5)
    assert not any(networks.serves(PLAIN | unknown, 5) for unknown in ~networks.ALLOWS)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"lifting": False, "cliques": False}, "does not use lifting=False, cliques=False"),
        ({"engine": "scip"}, "does not use engine='scip'"),
        ({"method": "search", "serve_all": True}, "prices for branch-and-price"),
    ],
)
def test_an_option_that_is_not_used_is_named(options, words):
    with pytest.warns(cutsolver.InputWarning, match=words):
        cutsolver.solve(MESH, channels=2, **options)


@pytest.mark.parametrize("objective", ["weight", "rate"])
def test_the_search_on_alike_channels_is_the_search(objective):
    with warnings.catch_warnings(action="error"):
        result = cutsolver.solve(MESH, "search", channels=2, objective=objective)
    assert result.status == "optimal" and not result.statistics["tree_nodes"]
    assert result.statistics["search_nodes"]
