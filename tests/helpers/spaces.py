from dataclasses import replace

import brute
import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.catalogue import declared
from cutsolver.methods.configuration import Configuration
from cutsolver.model.features import PLAIN
from cutsolver.model.model import Model
from cutsolver.model.network.loads import loads_of, weight_unit
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lanes.building import build_space
from cutsolver.search.procedure import Context
from cutsolver.search.rates.space import RateSpace

PLAIN_METHODS = list(dict.fromkeys(each.name for each in declared() if PLAIN in each.allows))
CROWDED = [brute.crowded_instance(seed) for seed in range(15)]


INSTANCES = [*filter(lambda i: loads_of(i).size, map(brute.random_instance, range(150))), *CROWDED]


def space_of(instance):
    return build_space(instance, loads_of(instance), weight_unit(instance), Clock(None))


def item_sets(space):
    """The worth of each feasible set of items, from the feasible sets of links."""
    lane_of = {link: lane for lane, link in enumerate(space.link)}
    worths = {}
    for links in brute.feasible_sets(space.instance):
        if links and all(link in lane_of for link in links):
            lanes = np.array([lane_of[link] for link in links])
            items = frozenset(space.owners(lanes).tolist())
            worths[items] = max(worths.get(items, 0), int(space.values[lanes].sum()))
    return worths


def rate_space_of(instance):
    model = Model.of(instance, ProblemOptions(objective="rate"))
    return RateSpace.of(model, model.loads)


def context_of(space):
    return Context(Incumbent(space), Tracker(Model(space.instance), Settings()), 10**8)


def solve(instance, tuning, method="auto", *, run=(), **options):
    """By the procedures under test, which a small network would otherwise never reach."""
    asked = Configuration.of(method, options).with_settings(tuning=replace(tuning, small_sets=0))
    return asked.run(*asked.pose(instance), None, *run)[0]
