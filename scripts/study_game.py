"""Figure 7 of Andrews and Dinitz: how often best responses converge, and how good they are."""

import argparse
from statistics import mean

import common

import cutsolver
from cutsolver.reports import figures

LINKS = (10, 25, 50, 100, 150, 200)
DMAX = (5, 10, 20, 40)


def convergence(runs: int, output: str) -> None:
    ax = figures.new_axes()
    for series, dmax in enumerate(DMAX):
        shares = [
            mean(
                cutsolver.game(
                    cutsolver.generate("connections", links=n, dmax=dmax, seed=s), seed=s
                ).converged
                for s in range(runs)
            )
            for n in LINKS
        ]
        ax.plot(LINKS, shares, marker="o", label=f"dmax {dmax}", **figures.line_style(series))
    ax.set(xlabel="links", ylabel="share of runs that reach an equilibrium", ylim=(-0.03, 1.03))
    ax.legend(frameon=False)
    figures.save(ax, output)


def quality(runs: int) -> None:
    methods = {
        "optimum, power control": {"power_control": True},
        "greedy, power control": {"power_control": True, "method": "greedy"},
        "`grid --zero-noise`": {"power_control": True, "method": "grid", "zero_noise": True},
        "optimum, fixed power": {},
        "`grid`": {"method": "grid"},
    }
    common.header("dmax", *methods, "equilibrium")
    for dmax in DMAX:
        networks = [cutsolver.generate("connections", dmax=dmax, seed=seed) for seed in range(runs)]
        means = [
            mean(cutsolver.solve(n, **o).lower_bound for n in networks) for o in methods.values()
        ]
        means.append(mean(g.value for g in map(cutsolver.game, networks) if g.converged))
        common.row(dmax, *(f"{value:.1f}" for value in means))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--output", default="game.png")
    options = parser.parse_args()
    convergence(options.runs, options.output)
    quality(max(1, options.runs // 5))
