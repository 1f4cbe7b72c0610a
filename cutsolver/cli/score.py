"""Judge your own decisions against the optimum."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cutsolver.cli import flags, output
from cutsolver.io.keywords import READ_OPTIONS
from cutsolver.methods.configuration import OPTION_NAMES
from cutsolver.runtime.errors import InputError, counted
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.studies.reports.markup import figure

if TYPE_CHECKING:
    from cutsolver.studies.scoring import Score

_WORST_SHOWN = 10


def configure(parser: ArgumentParser) -> None:
    flags.add_input(parser)
    add = parser.add_argument
    add("decisions", nargs="+", metavar="DECISIONS", help="laid out as labels.npy; a file a method")
    add("--given", choices=("links", "powers"), default="links", help="or powers, in watts")
    add("--powers", action="append", metavar="F", help="watts, once for each file of DECISIONS")
    add("--run", dest="stored", metavar="DIR", help="reuse the bounds of this `compare` run")
    add("--plot", metavar="F", help="draw the ratios")
    flags.add_results(parser)
    flags.add_solver(parser)


def run(options: Namespace) -> int:
    from cutsolver.studies.scoring import save_plot, score_each

    output.check_targets(options, "output", "plot")
    given = flags.given(options, (*OPTION_NAMES, *READ_OPTIONS))
    names, powers = options.decisions, options.powers or [None] * len(options.decisions)
    if len(powers) != len(names) or len(set(names)) < len(names):
        raise InputError(
            "give each file of decisions once, and --powers once for each or not at all"
        )
    policies = dict(zip(names, zip(names, powers, strict=True), strict=True))
    with ctrl_c.policy("return"):
        scores = score_each(
            options.file, policies, options.given, None, options.stored, None, given
        )
    first = scores[names[0]]
    if len(names) == 1:
        output.deliver(options, first.to_dict(), lambda: _summary(first))
    else:
        document = {"scores": {name: each.to_dict() for name, each in scores.items()}}
        lines = (line for name in names for line in (f"{name}:", *_summary(scores[name]), ""))
        output.deliver(options, document, lambda: lines)
    if options.plot is not None:
        save_plot(scores, options.plot)
    return output.INTERRUPTED if first.interrupted else 0


def _summary(scored: "Score") -> Iterator[str]:
    rows = [row for row in scored.rows if not row["infeasible"]]
    if scored.infeasible:
        yield f"left out: {counted(scored.infeasible, 'network')} proved to have no solution"
    if not rows:
        return
    if scored.interrupted:
        yield "interrupted: these are the first decisions only"
    feasible, proved = (sum(row[key] for row in rows) for key in ("feasible", "proved"))
    yield (
        f"{counted(len(rows), 'decision')}: {feasible:,} feasible, {proved:,} "
        "against a proved optimum"
    )
    mean = f"{scored.mean_ratio:.4f}"
    if proved < len(rows):
        mean += f" to the upper bound and {scored.mean_ratio_at_most:.4f} to the best known value"
    yield f"mean ratio {mean}, worst {scored.worst_ratio:.4f}"
    cells = [
        (
            row["instance"],
            "yes" if row["feasible"] else "no",
            figure(row["value"]),
            figure(row["upper_bound"]),
            _span(row["ratio"], row["ratio_at_most"]),
        )
        for row in sorted(rows, key=lambda row: row["ratio"])[:_WORST_SHOWN]
    ]
    yield from output.short_table(
        ["the worst", "feasible", "value", "upper bound", "ratio"], cells, len(cells), 2
    )


def _span(least: float, most: float) -> str:
    return f"{least:.4f}" if least == most else f"{least:.4f} to {most:.4f}"
