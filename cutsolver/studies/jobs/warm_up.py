"""Solves of small networks that load a method's kernels, so that no job's time includes that."""

from contextlib import suppress
from dataclasses import replace
from functools import cache

from cutsolver.methods.configuration import Configuration
from cutsolver.model import families
from cutsolver.model.instance import Instance
from cutsolver.runtime.errors import InputError


@cache
def warm_up(configuration: Configuration) -> None:
    """Load or compile the code that this configuration runs. A user's plugins are not called."""
    settings = configuration.settings.with_plugins(lambda _: None)
    settings = replace(settings, time_limit=None, gap=0)
    problem = replace(configuration.problem, channels=min(2, configuration.problem.channels))
    for network in _networks(Configuration(problem, settings)):
        with suppress(InputError):  # The method need not serve each of them.
            Configuration(problem, settings).solve(network)


def _networks(configuration: Configuration) -> list[Instance]:
    """Quick networks that between them reach each kernel of the method."""
    settings = configuration.settings
    problem = configuration.problem
    if problem.aim.least_power:
        return [families.pairs(3)]
    if problem.aim.rated and problem.power_control:
        networks = [families.adhoc(6), families.gaussian(13)]
    else:
        networks = [families.mesh(12, side=4000), families.mesh(16, side=4000)]
        if (
            settings.method == "m2-iterative"
            and settings.uses("local-search")
            and settings.dominance
        ):
            networks.append(families.mesh(40))
        searches = settings.method in ("auto", "search")
        if searches and not problem.power_control and problem.channels == 1:
            # The lists and the annealing join in only after a while.
            networks.append(families.d2d(24) if problem.aim.rated else families.weighted(80))
        if problem.aim.rated:
            networks.append(families.subbands(8, channels=2))
    if problem.aim.rated and not problem.aim.chooses_powers:
        networks.append(families.rooms(4))
    return networks
