"""A stack's keywords, its quick path through blocks, and its check before any solve."""

from functools import partial

import numpy as np
import pytest
from allocations import all_sets

import cutsolver
from cutsolver import Instance
from cutsolver.model.network.fact import Fact, Owner
from cutsolver.model.options import ProblemOptions
from cutsolver.studies import many
from cutsolver.studies.stacks import gain_stack, keywords, link_stack
from cutsolver.studies.stacks.blocks import Blocks
from cutsolver.studies.stacks.link_stack import LinkStack

GAINS = np.ones((2, 3, 3))
RADIO = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 2}


class Named(Fact):
    is_number = False


@pytest.mark.parametrize(
    ("fact", "values", "of_second_matrix"),
    [
        (Fact("height", Owner.NODE, "a number"), [[1], [2]], [2, 2, 2]),
        (Fact("age", Owner.LINK, "a number"), [1, 2, 3], [1, 2, 3]),
        (Named("owner", Owner.LINK, "a name"), ["a", "b", None], ["a", "b", None]),
        (Named("owner", Owner.NODE, "a name"), "a", ["a", "a", "a"]),
    ],
)
def test_a_new_fact_reaches_each_instance_and_leaves_the_quick_path(
    fact, values, of_second_matrix, monkeypatch
):
    declared = (*keywords.FACTS_BY_LINK, fact)
    for module in (keywords, gain_stack, link_stack):
        monkeypatch.setattr(module, "FACTS_BY_LINK", declared)
    monkeypatch.setattr(Instance, "from_link_gains", lambda _, **fields: fields)
    problem = ProblemOptions()
    without = LinkStack(GAINS, RADIO)
    stating = LinkStack(GAINS, RADIO | {fact.keyword: values})

    assert list(stating.instance(1)[fact.keyword]) == of_second_matrix
    assert Blocks.of(without, problem) is not None
    assert Blocks.of(stating, problem) is None
    assert stating.common_keywords(problem) != without.common_keywords(problem)


def drawn_stack(seed):
    """Gains, and keywords with required links and self-interference, for either objective."""
    random = np.random.default_rng(seed)
    count, size = 40, 3 + seed % 5
    gains = random.exponential(size=(count, size, size)) * (1 + 8 * np.eye(size))
    weights = [1, random.integers(0, 4, (count, size)), random.random((count, size))][seed % 3]
    options = {
        "rows": ("sender", "receiver")[seed // 2 % 2],
        "power": random.uniform(0.5, 2, (count, size)),
        "noise": 0.1,
        "threshold": 1.2 if seed % 4 < 3 else 0,
        "weights": weights,
        "self_interference": random.exponential(0.3, (count, size)),
        "required": random.random((count, size)) < 0.25,
    }
    return gains, options, {"objective": ("weight", "rate")[seed % 2], "serve_all": seed == 5}


@pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")
@pytest.mark.parametrize("seed", range(12))
def test_blocks_serve_required_links_and_self_interference(seed, monkeypatch):
    gains, options, problem = drawn_stack(seed)
    with monkeypatch.context() as patch:
        patch.delattr(LinkStack, "instance")  # No matrix may leave the quick path.
        labels = cutsolver.solve_many(gains, **options, **problem)

    assert labels.proved.all()
    stack = LinkStack(gains, options)
    for index in range(0, len(gains), 3):
        values = all_sets(stack.instance(index), 1, **problem)
        chosen = tuple(np.flatnonzero(labels.active[index]))
        assert labels.status[index] == ("optimal" if values else "infeasible")
        assert labels.infeasible[index] == (not values)
        assert labels.upper_bound[index] == pytest.approx(max(values.values(), default=0))
        assert labels.lower_bound[index] == pytest.approx(values[chosen] if values else 0)
        assert values or not chosen


@pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")
@pytest.mark.parametrize("seed", range(2))
def test_blocks_score_as_instances_do_beside_required_links(seed, monkeypatch):
    gains, options, problem = drawn_stack(seed)
    decisions = np.random.default_rng(seed).random(gains.shape[:2]) < 0.6
    labels = cutsolver.solve_many(gains, **options, **problem)
    score = partial(cutsolver.score, gains, decisions, **options, **problem)
    quick_scores = score(), score(labels=labels)
    monkeypatch.setattr(Blocks, "of", lambda *_: None)
    expected = score()
    for quick in quick_scores:
        assert quick.values == pytest.approx(expected.values)
        assert quick.ratios == pytest.approx(expected.ratios, nan_ok=True)


@pytest.mark.parametrize(
    ("required", "expected"),
    [
        ([[2], [0, 1]], [[0, 0, 1], [1, 1, 0]]),
        ([[], (2, 0, 1)], [[0, 0, 0], [1, 1, 1]]),
        ([[0, 1, 1], [2]], [[0, 1, 1], [0, 0, 1]]),
        (np.array([[0, 1, 1], [1, 0, 0]]), [[0, 1, 1], [1, 0, 0]]),
        (np.array([[2], [0]]), [[0, 0, 1], [1, 0, 0]]),
    ],
)
def test_each_matrix_has_a_mask_or_indices_of_its_own(required, expected):
    stack = LinkStack(GAINS, RADIO | {"required": required})
    assert stack.facts["required"].tolist() == expected


@pytest.mark.parametrize("second", [[2, 2], [3], [-1], [True], [0.5]])
def test_a_bad_list_of_required_links_is_named(second):
    with pytest.raises(cutsolver.InputError, match=r"required\[1\]"):
        LinkStack(GAINS, RADIO | {"required": [[2], second]})


def last_is(bad, usual):
    """A value for each of 300 matrices."""
    return np.array([usual] * 299 + [bad])[:, None]


@pytest.mark.parametrize(
    "options",
    [
        {"power": last_is(np.nan, 1)},
        {"power": last_is(-1, 1), "power_control": True},
        {"noise": last_is(0, 0.1), "objective": "rate"},
        {"noise": last_is(-0.1, 0.1), "self_interference": 0.2},
        {"self_interference": last_is(-0.01, 0)},
        {"threshold": last_is(0, 2)},
        {"min_power": last_is(2, 0), "power_control": True},
        {"required": last_is(True, False), "method": "fplinq"},
    ],
)
def test_a_bad_matrix_is_refused_before_any_is_solved(options, monkeypatch):
    monkeypatch.setattr(many._Labeller, "work", lambda _: pytest.fail("the work has begun"))
    with pytest.raises(cutsolver.InputError, match=r"^gains\[299\]: "):
        cutsolver.solve_many(np.ones((300, 3, 3)), **RADIO | options)
