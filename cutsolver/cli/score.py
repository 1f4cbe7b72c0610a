"""Judge your own decisions against the optimum."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING

from cutsolver.cli import flags, output
from cutsolver.errors import counted
from cutsolver.formats.keywords import READ_OPTIONS
from cutsolver.problems.configuration import OPTION_NAMES
from cutsolver.reports.markup import figure

if TYPE_CHECKING:
    from cutsolver.studies.scoring import Score

_WORST_SHOWN = 10


def configure(parser: ArgumentParser) -> None:
    flags.add_input(parser)
    add = parser.add_argument
    add("decisions", metavar="DECISIONS", help="an array of 0 and 1, laid out as labels.npy")
    add("--given", choices=("links", "powers"), default="links", help="or powers, in watts")
    add("--powers", metavar="F", help="watts for each link, beside its channel in DECISIONS")
    add("--run", dest="stored", metavar="DIR", help="reuse the bounds of this `compare` run")
    add("--plot", metavar="F", help="draw the ratios")
    flags.add_results(parser)
    flags.add_solver(parser)


def run(options: Namespace) -> int:
    from cutsolver.studies.scoring import save_plot, score

    output.check_targets(options, "output", "plot")
    given = flags.given(options, (*OPTION_NAMES, *READ_OPTIONS))
    scored = score(
        options.file,
        options.decisions,
        given=options.given,
        powers=options.powers,
        run=options.stored,
        **given,
    )
    output.deliver(options, scored.to_dict(), lambda: _summary(scored))
    if options.plot is not None:
        save_plot(scored, options.plot)
    return output.INTERRUPTED if scored.interrupted else 0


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
    yield (
        f"mean ratio {_span(scored.mean_ratio, scored.mean_ratio_at_most)}, worst "
        f"{scored.worst_ratio:.4f}"
    )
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
