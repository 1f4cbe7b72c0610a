"""A feature that a schedule's shortcuts do not list is refused, or takes the general path."""

from unittest import mock

import numpy as np
import pytest
from traffic import model_of, two_links

import cutsolver
from cutsolver import InputError, SolverError
from cutsolver.model.features import F
from cutsolver.model.model import Model
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling import slots
from cutsolver.scheduling.enumeration import sets_by_reduced_cost
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.schedule import POLICIES

BOTH_LINKS = np.ones(2, bool)


def unlisted_feature():
    """A context in which every model has a feature that no schedule lists, as from a new fact."""
    usual = vars(Model)["features"].__get__
    with_one_more = property(lambda model: usual(model) | F.EFFICIENCY)
    return mock.patch.object(Model, "features", with_one_more)


@pytest.mark.parametrize(
    ("options", "exact", "suffice"),
    [
        ({}, True, True),
        ({"channels": 2}, False, True),
        ({"power_control": True}, False, True),
        ({"power_levels": (3, 1)}, False, False),
    ],
)
def test_the_features_decide_how_far_the_loads_are_trusted(options, exact, suffice):
    slot = slots.slot_of(model_of(two_links(), **options))
    assert slots.loads_are_exact(slot) == exact
    assert slots.loads_suffice(slot) == suffice


@pytest.mark.parametrize("policy", POLICIES)
def test_an_unlisted_feature_is_refused(policy):
    with unlisted_feature(), pytest.raises(InputError, match="energy-efficiency"):
        cutsolver.schedule(two_links(), policy=policy)


def test_an_unlisted_feature_gets_no_slots_from_the_loads():
    model = model_of(two_links())
    with unlisted_feature():
        assert not slots.loads_are_exact(slots.slot_of(model))
        with pytest.raises(SolverError, match="verified first slot"):
            LinkNumbering(model, BOTH_LINKS)


def test_an_unlisted_feature_gets_no_proof_by_enumeration():
    numbering = LinkNumbering(model_of(two_links(), rates="fixed"), BOTH_LINKS)
    prices = np.full(2, 0.5)
    assert sets_by_reduced_cost(numbering, prices, 1, 100, Clock(None))
    with unlisted_feature():
        assert sets_by_reduced_cost(numbering, prices, 1, 100, Clock(None)) is None
