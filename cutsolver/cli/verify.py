"""Check a solution against the rule."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from cutsolver.checking.verify import Verification, verify
from cutsolver.cli import flags, output, summaries
from cutsolver.io.keywords import READ_OPTIONS
from cutsolver.io.library import shipped
from cutsolver.model.instance import Instance
from cutsolver.studies.reports.markup import figure


def configure(parser: ArgumentParser) -> None:
    flags.add_input(parser)
    add = parser.add_argument
    add("solution", metavar="SOLUTION", help="a result, a table of links, or a solver's .sol file")
    add("--power-control", action="store_true", help="ask whether any powers within the caps work")
    add("--channels", type=int, metavar="J", help="how many channels the solution may use")
    add("--json", action="store_true", help="print the verdict as JSON")


def run(options: Namespace) -> int:
    instance = flags.read_instance(options)
    keywords = flags.given(options, ("power_control", "channels", "encoding"))
    keywords = _channels_of_entry(options) | keywords
    verdict = verify(instance, options.solution, **keywords)
    output.deliver(
        options, verdict.to_dict(), lambda: _summary(instance, verdict, options.power_control)
    )
    return 0 if verdict else output.REJECTED


def _channels_of_entry(options: Namespace) -> dict[str, int]:
    """For `library:NAME`, the keyword that holds a solution to the channels of its problem."""
    network = shipped.network_of(options.file)
    if network is None:
        return {}
    network.check_problem(network.command, flags.given(options, ("channels", *READ_OPTIONS)))
    return {"channels": network.options.get("channels", 1)}


def _summary(instance: Instance, verdict: Verification, power_control: bool) -> Iterator[str]:
    if not verdict:
        yield "rejected: not feasible, or not as stated"
    elif verdict.has_solution:
        yield f"feasible: value {figure(verdict.value)}"
    else:
        yield "the result holds no solution, so there is none to verify"
    for fault in verdict.faults:
        yield f"  {fault}"
    if verdict and verdict.trusted:
        yield f"taken on trust: {', '.join(verdict.trusted)}"
    yield from summaries.link_lines(instance, verdict.links, power=power_control)
