"""Any combination of a model's parts gives the optimum, or a refusal that names the cause."""

import re
import warnings

import allocations
import numpy as np
import pytest

import cutsolver
from cutsolver.methods.catalogue import EXACT, METHOD_NAMES, _methods_of, declared, problem_of
from cutsolver.methods.configuration import Configuration
from cutsolver.model.features import PLAIN, F, Support, require
from cutsolver.model.model import Model
from cutsolver.search.small import networks

MESH = cutsolver.generate("mesh", nodes=16, side=4000)


def methods_that_serve(network, options):
    features = Model.of(network, Configuration.of("auto", options).problem).features
    return sorted({method.name for method in declared() if features in method.allows})


def check_against(optimum, result, method):
    if optimum is None:
        assert result.status == "infeasible" or (
            method not in EXACT and result.status == "undecided"
        )
    elif method in EXACT:
        assert (result.status, result.lower_bound) == ("optimal", pytest.approx(optimum))
    else:
        assert result.lower_bound - 1e-6 <= optimum <= result.upper_bound + 1e-6


@pytest.mark.parametrize("seed", range(1000, 1072))
def test_methods_that_serve_a_random_combination_agree_with_brute_force(seed):
    network, options = allocations.draw(seed)
    optimum = allocations.optimum(network, **options)
    others = [name for name in methods_that_serve(network, options) if name != "auto"]
    for method in np.random.default_rng(seed).permutation(others)[:3].tolist():
        try:
            result = cutsolver.solve(network, method, **options)
        except cutsolver.InputError as refusal:  # Some also need positions, or equal powers.
            assert re.search(f"{method} (cannot serve|needs) \\w", str(refusal))
            continue
        assert cutsolver.verify(network, result).faults == (), method
        check_against(optimum, result, method)


def test_every_other_method_refuses_a_random_combination_by_name():
    for seed in range(1000, 1036):
        network, options = allocations.draw(seed)
        for method in set(METHOD_NAMES) - set(methods_that_serve(network, options)):
            with pytest.raises(cutsolver.InputError, match=f"{method} cannot serve \\w"):
                cutsolver.solve(network, method, **options)


def test_a_refusal_names_only_what_clashes():
    supports = [
        Support("a", PLAIN | F.CHANNELS),
        Support("a", PLAIN | F.PINS),
        Support("b", ~F.START),
    ]
    for features, words in (
        (F.CHANNELS | F.PINS, "^a cannot serve --channels with pinned links; these can: b$"),
        (F.CHANNELS | F.START, "^a cannot serve --start$"),
    ):
        with pytest.raises(cutsolver.InputError, match=words):
            require(supports, "a", PLAIN | features)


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
    assert result.status == "optimal"
    assert not result.statistics["tree_nodes"]
    assert result.statistics["search_nodes"]


def test_no_problem_refuses_what_another_one_would_serve():
    """The tables of support and the refusals look at all methods, and the choice at one problem."""
    random = np.random.default_rng(0)
    worths, powers = [F.WEIGHTS, F.TABLE, F.SHANNON], [F.FIXED_POWERS, F.LEVELS, F.POWER_CONTROL]
    further = [each for each in F if each not in (*worths, *powers, F.CHARGES)]
    methods = list(declared())
    for _ in range(2000):
        features = worths[random.integers(3)] | powers[random.integers(3)]
        for place in random.permutation(len(further))[: random.integers(4)]:
            features |= further[place]
        own = {each.name for each in _methods_of(problem_of(features)) if each.serves(features)}
        assert own == {each.name for each in methods if each.serves(features)}, features
