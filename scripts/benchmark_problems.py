"""Power control, channels and packing, each beside an explicit model on HiGHS."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import common
import explicit_models

import cutsolver
from cutsolver import generate, solve


def cases(seed: int) -> Iterator[tuple[str, Callable[..., Any], Any]]:
    for dmax in (10, 20, 40):
        network = generate("connections", links=50, dmax=dmax, seed=seed)
        ours = partial(solve, network, power_control=True)
        yield f"power control, 50 links, dmax {dmax}", ours, explicit_models.power_control(network)
    for count in (2, 3):
        for dmax in (20, 40):
            network = generate("connections", links=30, dmax=dmax, seed=seed)
            ours, model = (
                partial(solve, network, channels=count),
                explicit_models.channels(network, count),
            )
            yield f"{count} channels, 30 links, dmax {dmax}", ours, model
    for nodes, budget in ((60, 10), (60, 1000), (200, 1000)):
        network = generate("packing", nodes=nodes, seed=seed)
        ours = partial(cutsolver.pack, network, budget)
        model = explicit_models.packing(network, budget)
        yield f"packing, {nodes} nodes, budget {budget}", ours, model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=[101, 102, 103])
    parser.add_argument("--time-limit", type=float, default=10)
    options = parser.parse_args()
    common.begin()
    for _, ours, _ in cases(0):
        ours(time_limit=60)

    table: dict[str, list[tuple[dict[str, Any], dict[str, Any]]]] = {}
    for seed in options.seeds:
        for name, ours, model in cases(seed):
            answers = (
                ours(time_limit=options.time_limit).to_dict(),
                explicit_models.solve(model, options.time_limit),
            )
            common.require_agreement(f"{name}, seed {seed}", answers)
            table.setdefault(name, []).append(answers)
    common.header("problem", "optima", "cutsolver (s)", "model (s)", "least ratio, model over 1 s")
    for name, runs in table.items():
        optima = " ".join(common.interval(a["lower_bound"], a["upper_bound"]) for a, _ in runs)
        sides = (", ".join(map(common.time_or_bounds, side)) for side in zip(*runs, strict=True))
        ratios = [model["seconds"] / own["seconds"] for own, model in runs if model["seconds"] > 1]
        common.row(name, optima, *sides, f"{min(ratios):.0f}" if ratios else "-")


if __name__ == "__main__":
    main()
