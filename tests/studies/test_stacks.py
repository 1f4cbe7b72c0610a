"""A stack only hands out instances, so its keywords follow from the table of facts."""

import numpy as np
import pytest

from cutsolver import Instance
from cutsolver.model.network.fact import Fact, Owner
from cutsolver.model.options import ProblemOptions
from cutsolver.studies.stacks import keywords, link_stack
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
    monkeypatch.setattr(keywords, "FACTS_BY_LINK", declared)
    monkeypatch.setattr(link_stack, "FACTS_BY_LINK", declared)
    monkeypatch.setattr(Instance, "from_link_gains", lambda _, **fields: fields)
    problem = ProblemOptions()
    without = LinkStack(GAINS, RADIO)
    stating = LinkStack(GAINS, RADIO | {fact.keyword: values})

    assert list(stating.instance(1)[fact.keyword]) == of_second_matrix
    assert Blocks.of(without, problem) is not None
    assert Blocks.of(stating, problem) is None
    assert stating.common_keywords(problem) != without.common_keywords(problem)
