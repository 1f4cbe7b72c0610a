"""Judge your own decisions against the optimum."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cutsolver.cli import flags, output, summaries, targets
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
    """Score each file of decisions. Several files get a summary each, under their names."""
    from cutsolver.studies.scoring import save_plot, score_each

    targets.check_targets(options, "output", "plot")
    flags.take_entry_options(options, "solve")
    keywords = flags.given(options, (*OPTION_NAMES, *READ_OPTIONS))
    policies = _files_by_policy(options)
    with ctrl_c.policy("return"):
        scores = score_each(
            options.file,
            policies,
            options.given,
            labels=None,
            run=options.stored,
            plot=None,
            keywords=keywords,
        )
    first = scores[options.decisions[0]]
    if len(policies) == 1:
        output.deliver(options, first.to_dict(), lambda: _summary(first))
    else:
        document = {"scores": {name: scored.to_dict() for name, scored in scores.items()}}
        output.deliver(options, document, lambda: _named_summaries(options.decisions, scores))
    if options.plot is not None:
        save_plot(scores, options.plot)
    return output.INTERRUPTED if first.interrupted else 0


def _files_by_policy(options: Namespace) -> dict[str, tuple[Any, Any]]:
    """Each policy's file of decisions, which is also its name, and its file of powers or None."""
    names = options.decisions
    powers = options.powers or [None] * len(names)
    if len(powers) != len(names) or len(set(names)) < len(names):
        raise InputError(
            "give each file of decisions once, and --powers once for each or not at all"
        )
    return {name: (name, power_file) for name, power_file in zip(names, powers, strict=True)}


def _named_summaries(names: list[str], scores: "dict[str, Score]") -> Iterator[str]:
    for name in names:
        yield f"{name}:"
        yield from _summary(scores[name])
        yield ""


def _summary(scored: "Score") -> Iterator[str]:
    """The counts, the ratios to the optimum, and a table of the worst decisions."""
    rows = [row for row in scored.rows if not row["infeasible"]]
    if scored.infeasible:
        yield f"left out: {counted(scored.infeasible, 'network')} proved to have no solution"
    if not rows:
        return
    if scored.interrupted:
        yield "interrupted: these are the first decisions only"
    feasible = sum(row["feasible"] for row in rows)
    proved = sum(row["proved"] for row in rows)
    yield (
        f"{counted(len(rows), 'decision')}: {feasible:,} feasible, {proved:,} "
        "against a proved optimum"
    )
    bound_key = "lower_bound" if rows[0].get("minimised") else "upper_bound"
    bound_name = bound_key.replace("_", " ")
    mean = f"{scored.mean_ratio:.4f}"
    if proved < len(rows):
        mean += f" to the {bound_name} and {scored.mean_ratio_at_most:.4f} to the best known value"
    yield f"mean ratio {mean}, worst {scored.worst_ratio:.4f}"

    worst = sorted(rows, key=lambda row: row["ratio"])[:_WORST_SHOWN]
    header = ["the worst", "feasible", "value", bound_name, "ratio"]
    lines = (_cells(row, bound_key) for row in worst)
    yield from summaries.short_table(header, lines, len(worst), text_columns=2)


def _cells(row: dict[str, Any], bound_key: str) -> list[str]:
    """A decision's line of the table. Without a proved optimum, its ratio is a range."""
    ratio = f"{row['ratio']:.4f}"
    if row["ratio"] != row["ratio_at_most"]:
        ratio += f" to {row['ratio_at_most']:.4f}"
    feasible = "yes" if row["feasible"] else "no"
    return [row["instance"], feasible, figure(row["value"]), figure(row[bound_key]), ratio]
