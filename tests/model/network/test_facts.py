"""Whatever is declared in the table of facts is checked, stored and known to the methods."""

import pickle

import numpy as np
import pytest

import cutsolver
from cutsolver.model.digest import digest_of
from cutsolver.model.keywords import FactKeywords
from cutsolver.model.network.facts import FACTS, network_features
from cutsolver.model.network.network import Network

GAINS = np.eye(3) + 0.05
RADIO = {"power": 1, "noise": 0.1, "threshold": 2}
SAMPLES = {"required": [1], "channel": ["a", None, "b"], "power_levels": [1, 0.5]}
SAMPLES |= {"broadcast": True, "radios": 3}
"""For the facts that are not just any number."""

pytestmark = pytest.mark.parametrize("fact", FACTS, ids=lambda fact: fact.key)


def network(**facts):
    return cutsolver.Instance.from_link_gains(GAINS, rows="sender", **(RADIO | facts))


def stating(fact):
    """The keyword that gives a fact a value other than its usual one."""
    return {fact.keyword: SAMPLES.get(fact.key, 0.25)}


def values_of(fact, instance):
    return np.asarray(getattr(instance, fact.attribute)).tolist()


def test_a_fact_is_typed_as_an_attribute_and_as_a_keyword(fact):
    assert fact.attribute in Network.__annotations__
    assert set(fact.keywords) <= FactKeywords.__annotations__.keys()


def test_a_fact_survives_a_file_a_pickle_and_a_changed_copy(fact, tmp_path):
    stated = network(**stating(fact))
    assert values_of(fact, stated) != values_of(fact, network())
    cutsolver.convert(stated, tmp_path / "network.json")
    copies = {
        "file": cutsolver.read(tmp_path / "network.json"),
        "pickle": pickle.loads(pickle.dumps(stated)),
        "replace": network().replace(**stating(fact)),
    }
    for way, copy in copies.items():
        assert values_of(fact, copy) == values_of(fact, stated), way


def test_a_fact_changes_the_digest_and_shows_its_feature(fact):
    stated = network(**stating(fact))
    only_for_schedules = fact.key == "demand"
    assert (digest_of(stated) == digest_of(network())) == only_for_schedules
    if fact.feature is not None:
        assert network_features(stated) == fact.feature


def test_a_value_that_is_no_number_is_refused(fact):
    with pytest.raises(cutsolver.InputError):
        network(**{fact.keyword: float("nan")})
