"""The sum-rate, rate feasibility, each policy beside the optimum, and the STDMA bound."""

import argparse
from statistics import mean

import common

import cutsolver
from cutsolver import generate, schedule, solve
from cutsolver.scheduling.schedule import POLICIES

SEEDS = range(101, 106)
POWERS = ("uniform", "linear")


def sum_rate() -> None:
    common.header("sum-rate", "proved", "mean (s)", "slowest (s)")
    for links, area in ((20, 49), (50, 49), (50, 125)):
        networks = [
            generate("demands", links=links, area=area, seed=s, power=p)
            for s in SEEDS
            for p in POWERS
        ]
        results = [solve(network, objective="rate", time_limit=20) for network in networks]
        proved, times = sum(r.status == "optimal" for r in results), [r.seconds for r in results]
        cells = (
            f"{proved} of {len(results)}",
            common.seconds(mean(times)),
            common.seconds(max(times)),
        )
        common.row(f"{links} links, area {area}", *cells)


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


def large() -> None:
    common.header("network", "length", "lower bound", "best greedy policy", "seconds")
    for network, rates in (
        (generate("demands", links=100, seed=101), "shannon"),
        (common.mesh(50, 1), "fixed"),
    ):
        found = schedule(network, rates=rates, time_limit=60)
        greedy = min((schedule(network, rates=rates, policy=p).length, p) for p in POLICIES[1:5])
        cells = f"{found.length:.4g}", f"{found.lp_bound:.5g}", "{:.4g} ({})".format(*greedy)
        common.row(f"{network.name}, {rates}", *cells, common.seconds(found.seconds))


def main() -> None:
    parts = {part.__name__: part for part in (sum_rate, policies, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    options = parser.parse_args()
    common.begin()
    cutsolver.schedule(generate("demands"))
    for name in options.parts:
        parts[name]()


if __name__ == "__main__":
    main()
