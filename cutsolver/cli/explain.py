"""Say why a problem is infeasible, how near a solution is to failing, or why a link is off."""

from argparse import ArgumentParser, Namespace

from cutsolver.cli import flags, output, targets
from cutsolver.io.library import shipped
from cutsolver.model.curves import RATES
from cutsolver.model.objectives import OF_SCHEDULES, OF_SETS
from cutsolver.model.options import PROBLEM_OPTIONS
from cutsolver.studies.explaining.explain import explain
from cutsolver.studies.explaining.request import is_about_a_schedule

_KEYWORDS = (*PROBLEM_OPTIONS, "schedule", "rates", *flags.LIMITS, "encoding")


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [SOLUTION] [options]"
    flags.add_file(parser)
    add = parser.add_argument
    add("solution", nargs="?", metavar="SOLUTION", help="a result, or links as `verify` reads them")
    add("--link", metavar="SENDER,RECEIVER", help="say what blocks this link, and what it costs")
    add("--schedule", **flags.SWITCH, help="explain the demands or flows of `schedule`")
    add("--rates", choices=RATES, help="as for `schedule`; it implies --schedule")
    flags.add_problem(parser, objectives=OF_SETS | OF_SCHEDULES)
    flags.add_limits(parser)
    results = flags.add_results(parser)
    results.add_argument("--plot", metavar="F", help="draw the conflict, and any solution")
    flags.add_reading(parser)


def run(options: Namespace) -> int:
    """Explain. The exit status is 0 whatever the verdict, since the question was answered."""
    targets.check_targets(options, "output", "plot")
    entry = shipped.network_of(options.file)
    if entry is not None and entry.command == "schedule" and options.link is None:
        options.schedule = True
    is_schedule = is_about_a_schedule(flags.given(options, _KEYWORDS))
    flags.take_entry_options(options, "schedule" if is_schedule else "solve")
    instance = flags.read_instance(options)
    why = explain(instance, options.solution, options.link, **flags.given(options, _KEYWORDS))
    status = output.deliver(options, why.to_dict(), lambda: why.sentences)
    if options.plot is not None:
        from cutsolver.studies.reports import conflict_plot, figures

        figures.save(conflict_plot.draw(instance, why), options.plot)
    return status
