"""M1 against M2, in the form of Table I of Capone et al., with the same primal heuristics."""

import argparse

import common

import cutsolver

COLUMNS = {
    "M1, SCIP": {"method": "m1"},
    "M1, HiGHS": {"method": "m1", "engine": "highs"},
    "M2, SCIP": {"method": "m2"},
    "M2 without cliques": {"method": "m2", "cliques": False},
    "`auto`": {"method": "auto"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", nargs="+", type=int, default=[50, 60])
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--columns", nargs="+", type=int, default=range(len(COLUMNS)))
    options = parser.parse_args()
    columns = dict(list(COLUMNS.items())[column] for column in options.columns)

    common.begin("auto", "m2")
    common.header("network", "links", "optimum", *columns)
    times = []
    for instance in (common.mesh(nodes, seed) for nodes in options.nodes for seed in range(1, 6)):
        answers = [
            cutsolver.solve(instance, time_limit=options.time_limit, **settings).to_dict()
            for settings in columns.values()
        ]
        common.require_agreement(instance.name, answers)
        best = max(a["lower_bound"] for a in answers), min(a["upper_bound"] for a in answers)
        cells = map(common.time_or_bounds, answers)
        common.row(instance.name, instance.link_count, common.interval(*best), *cells)
        times.append([answer["seconds"] for answer in answers])
    means = (common.seconds(common.geometric_mean(column)) for column in zip(*times, strict=True))
    common.row("geometric mean", "", "", *means)


if __name__ == "__main__":
    main()
