"""A model's relaxations are valid, and its solve has the bounds that they would give."""

import warnings
from dataclasses import replace

import allocations
import numpy as np
import pytest

import cutsolver
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import catalogue, relaxations, relaxed_bounds
from cutsolver.methods.configuration import Configuration
from cutsolver.methods.relaxations import RELAXATIONS
from cutsolver.model.settings import Settings
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.tuning import Tuning

POWERS = {"objective": "rate", "power_control": True}
LEVELS = {"objective": "rate", "power_levels_dbm": range(0, 41, 5)}
HEAD_START = 10_000_000


def after(work, network, **options):
    """The result of a solve that is stopped by its work."""
    configuration = Configuration.of("auto", options)
    configuration = configuration.with_settings(tuning=Tuning(before_relaxations=HEAD_START))
    return configuration.solve(network, clock=Clock(None, work=work))


def bound_of(model, work=float("inf")):
    tracker = Tracker(model, Settings(gap=0.01), clock=Clock(None, work=work))
    catalogue.run(tracker)
    return tracker.upper


def posed(network, **options):
    with warnings.catch_warnings(action="ignore", category=cutsolver.InputWarning):
        return Configuration.of("auto", options).pose(network)[0]


@pytest.fixture
def at_any_size(monkeypatch):
    monkeypatch.setattr(relaxations, "_FEWEST_HALVED", 2)
    monkeypatch.setattr(relaxations, "_MOST_ON_CHANNELS", 4)
    monkeypatch.setattr(relaxations, "_FEW_LEVELS", 1)


@pytest.mark.parametrize("relaxation", RELAXATIONS, ids=lambda each: each.name)
def test_the_parts_add_up_to_at_least_the_optimum(relaxation, at_any_size):
    tried = 0
    for seed in range(1000):
        network, options = allocations.draw(seed)
        network = allocations.with_rules(network, seed, negative=seed % 2)
        try:
            model = posed(network, **options)
            if not relaxation.applies(model):
                continue
            bound = sum(map(bound_of, relaxation.parts(model)))
        except cutsolver.InputError:  # No method serves it.
            continue
        optimum = allocations.optimum(network, **options)
        if optimum is not None:
            assert optimum <= bound + 1e-8, seed
            tried += 1
        if tried == 5:
            return
    pytest.fail(f"only {tried} drawn problems have this relaxation")


@pytest.mark.parametrize(
    ("name", "network", "options", "work"),
    [
        ("halves", cutsolver.generate("d2d", links=18, seed=3), POWERS, 20_000_000),
        ("continuous powers", cutsolver.generate("d2d", links=26, seed=1), LEVELS, 200_000_000),
        ("channels apart", cutsolver.generate("d2d", links=20), POWERS | {"channels": 3}, 10**8),
    ],
)
def test_a_solve_has_the_bound_of_its_relaxation_at_equal_work(name, network, options, work):
    """The relaxation gets the same work within the solve, of which its share is a third or more.

    Some more is allowed for the method's last step, and for other relaxations.
    """
    model = posed(network, **options)
    [relaxation] = [each for each in RELAXATIONS if each.name == name]
    parts = relaxation.parts(model)
    bounds = {part: bound_of(part, work) for part in set(parts)}
    relaxed = sum(bounds[part] for part in parts)
    whole_work = HEAD_START + work * (3 * len(bounds) + 3)
    result = after(whole_work, network, **options)
    assert result.upper_bound <= relaxed * (1 + 1e-9)
    assert name in {point.source for point in result.trace}


def test_a_quick_proof_and_a_baseline_set_up_no_relaxation(monkeypatch):
    def refuse(*_):
        raise AssertionError("a relaxation was set up")

    monkeypatch.setattr(relaxed_bounds._RelaxedBound, "_open", refuse)
    network = cutsolver.generate("gaussian", links=12)
    assert cutsolver.solve(network, **POWERS).status == "optimal"
    tuned = Configuration.of("mixed-monotonic", POWERS | {"gap": 0.2})
    assert tuned.with_settings(tuning=Tuning(before_relaxations=0)).solve(network).gap <= 0.2


def test_a_part_that_cannot_pause_starts_anew_until_it_is_solved(monkeypatch):
    monkeypatch.setattr(relaxed_bounds, "_LONGEST_FIRST_STEP", 1_000_000)
    model = posed(cutsolver.generate("subbands", links=8, channels=2), objective="rate")
    part = relaxed_bounds._Part(Tracker(model, Settings()), model, count=1)
    first_tracker = part.tracker
    while not part.ended:
        part.step()
    assert part.tracker is not first_tracker
    assert part.bound == pytest.approx(
        cutsolver.solve(model.instance, objective="rate").upper_bound
    )


@pytest.mark.parametrize("seed", range(2000, 2018))
def test_relaxations_from_the_first_step_on_leave_the_optimum(seed, at_any_size):
    network, options = allocations.draw(seed)
    network = allocations.with_rules(network, seed, negative=False)
    configuration = Configuration.of("auto", options)
    tuning = replace(Tuning(), before_relaxations=-(10**9), small_sets=0)
    with warnings.catch_warnings(action="ignore", category=cutsolver.InputWarning):
        result = configuration.with_settings(tuning=tuning).solve(network)
    optimum = allocations.optimum(network, **options)
    if optimum is None:
        assert result.status == "infeasible"
    else:
        assert (result.status, result.lower_bound) == ("optimal", pytest.approx(optimum))


def test_the_default_tolerance_is_soon_as_close_as_a_wide_gap():
    gains = np.random.default_rng(0).exponential(size=(2, 10, 10))[1] * (1 + 9 * np.eye(10))
    network = cutsolver.Instance.from_link_gains(gains, rows="sender", power=1, noise=0.1)
    options = {"objective": "energy-efficiency", "circuit_power": 1}
    clock = Clock(None)
    wide = Configuration.of("auto", options | {"gap": 0.05}).solve(network, clock=clock)
    result = after(50_000_000 + 4 * clock.work, network, **options)
    assert result.gap <= 0.05
    assert wide.lower_bound <= result.upper_bound
