"""Each policy's length over the shortest schedule's."""

from statistics import mean

import common

from cutsolver import generate, schedule
from cutsolver.scheduling.schedule import POLICIES

SEEDS = range(101, 106)
POWERS = ("uniform", "linear")


def policies() -> None:
    common.header("power, area", "shortest length", *POLICIES[1:], "slowest proof (s)")
    for power in POWERS:
        for area in (9, 25, 49):
            networks = [generate("demands", area=area, seed=seed, power=power) for seed in SEEDS]
            best = [schedule(network) for network in networks]
            ratios = [
                mean(
                    schedule(n, policy=p).length / b.length
                    for n, b in zip(networks, best, strict=True)
                )
                for p in POLICIES[1:]
            ]
            length, slowest = mean(b.length for b in best), max(b.seconds for b in best)
            cells = (f"{ratio:.2f}" for ratio in ratios)
            common.row(f"{power}, {area}", f"{length:.3f}", *cells, common.seconds(slowest))


if __name__ == "__main__":
    common.begin()
    policies()
