"""The planted families of Halldórsson and Mitra: sampling and filter beside the exact optimum."""

from statistics import mean

import common

import cutsolver

SEEDS = (1, 2, 3)


def main() -> None:
    common.begin("auto", "sdp")
    names = "optimum", "bound", "sampling", "filter", "with repair", "slowest (s)"
    common.header("family, planted", *names)
    for family in ("planted", "copies"):
        for size in (21, 26, 31, 36, 41):
            runs, times = [], []
            for seed in SEEDS:
                instance = cutsolver.generate(family, planted=size, seed=seed)
                exact = cutsolver.solve(instance)
                relaxed = cutsolver.solve(instance, "sdp")
                common.require_agreement(instance.name, [exact.to_dict(), relaxed.to_dict()])
                runs.append(
                    (exact.lower_bound, *relaxed.statistics["sdp"].values(), relaxed.lower_bound)
                )
                times.append(relaxed.seconds)
            means = (f"{mean(column):.1f}" for column in zip(*runs, strict=True))
            common.row(f"{family}, {size}", *means, common.seconds(max(times)))


if __name__ == "__main__":
    main()
