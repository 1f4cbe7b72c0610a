"""Figure 7 of Andrews and Dinitz, and their approximations beside the exact optimum."""

import argparse
from statistics import mean

import common
from matplotlib.figure import Figure

import cutsolver
from cutsolver.studies.reports import figures

LINKS = (10, 25, 50, 75, 100, 150)
DMAX = (5, 10, 20, 40)


def share_converged(links: int, dmax: float, simultaneous: bool, runs: int) -> float:
    networks = (
        cutsolver.generate("connections", links=links, dmax=dmax, seed=s) for s in range(runs)
    )
    return mean(
        cutsolver.game(network, simultaneous=simultaneous, seed=seed).converged
        for seed, network in enumerate(networks)
    )


def convergence(runs: int, output: str) -> None:
    axes = Figure((10, 4), layout="constrained").subplots(1, 2, sharey=True)
    for ax, simultaneous in zip(axes, (False, True), strict=True):
        for series, dmax in enumerate(DMAX):
            shares = [share_converged(links, dmax, simultaneous, runs) for links in LINKS]
            ax.plot(LINKS, shares, marker="o", label=f"dmax {dmax}", **figures.line_style(series))
        ax.set(xlabel="links", title="links move " + ("at once" if simultaneous else "in turn"))
    axes[0].set(ylabel="share of runs that reach an equilibrium", ylim=(-0.03, 1.03))
    axes[0].legend(frameon=False)
    figures.save(axes[0], output)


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


def channels(runs: int) -> None:
    common.header("channels", "optimum", "`greedy`", "`grid`", "equilibrium")
    networks = [cutsolver.generate("connections", links=30, dmax=40, seed=s) for s in range(runs)]
    for count in (1, 2, 3):
        means = [
            mean(cutsolver.solve(n, method, channels=count).lower_bound for n in networks)
            for method in ("auto", "greedy", "grid")
        ]
        games = (cutsolver.game(network, channels=count) for network in networks)
        means.append(mean(played.value for played in games if played.converged))
        common.row(count, *(f"{value:.1f}" for value in means))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--output", default="game.png")
    options = parser.parse_args()
    convergence(options.runs, options.output)
    quality(max(1, options.runs // 5))
    channels(max(1, options.runs // 5))
