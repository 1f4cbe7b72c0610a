from dataclasses import replace

import brute
import numpy as np

from cutsolver.network.loads import loads_of, weight_unit
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context
from cutsolver.search.spaces.lane_space import build_space
from cutsolver.search.thread_pool import ThreadPool
from cutsolver.solving import problem_of
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Tracker
from cutsolver.support.clock import Clock

CROWDED = [brute.crowded_instance(seed) for seed in range(15)]


INSTANCES = [*filter(lambda i: loads_of(i).size, map(brute.random_instance, range(150))), *CROWDED]


def space_of(instance):
    return build_space(instance, loads_of(instance), weight_unit(instance), Clock(None))


def item_sets(space):
    """The worth of each feasible set of items, from the feasible sets of links."""
    lane_of, worths = {link: lane for lane, link in enumerate(space.link)}, {}
    for links in brute.feasible_sets(space.instance):
        if links and all(link in lane_of for link in links):
            lanes = np.array([lane_of[link] for link in links])
            items = frozenset(space.owners(lanes).tolist())
            worths[items] = max(worths.get(items, 0), int(space.worth[lanes].sum()))
    return worths


def context_of(space):
    return Context(
        Incumbent(space), Tracker(space.instance, Settings()), ThreadPool(1, bool), 10**8
    )


def solve(instance, tuning, method="auto", **options):
    """By the procedures under test, which a small network would otherwise never reach."""
    settings = Settings(method, tuning=replace(tuning, small_sets=0), **options)
    return problem_of(settings, instance).solve(instance, settings)
