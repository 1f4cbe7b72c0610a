"""Find the best set of links."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cutsolver.cli import flags, output, summaries, targets
from cutsolver.cli.progress import live_bounds
from cutsolver.methods import solving
from cutsolver.methods.configuration import OPTION_NAMES, Configuration
from cutsolver.model.instance import Instance
from cutsolver.model.network.naming import size_in_words
from cutsolver.model.results.result import Result, arrow, has_powers, named_ends, plain
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, counted
from cutsolver.studies.reports.markup import figure

if TYPE_CHECKING:
    from cutsolver.methods.listing.best_sets import Sets

_NOT_WITH_BEST = ("table", "plot", "certificate", "checkpoint", "start", "workers", "scheduler")


def configure(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s FILE [options]"
    flags.add_file(parser)
    flags.add_problem(parser)
    flags.add_limits(parser, gap=True)
    results = flags.add_results(parser, table=True)
    results.add_argument("--plot", metavar="F", help="draw the network and its active links")
    results.add_argument("--certificate", metavar="F", help="write a proof, for `check`")
    results.add_argument("--best", type=int, metavar="K", help="list the K best sets too")
    proofs = parser.add_argument_group("starting, resuming and spreading")
    proofs.add_argument("--start", metavar="F", help="a first solution, as `verify` reads it")
    proofs.add_argument("--checkpoint", metavar="F", help="save the search; resume it if F exists")
    flags.add_cluster(proofs)
    flags.add_reading(parser)
    flags.add_methods(parser, with_method=True)


def run(options: Namespace) -> int:
    """Solve, and write the answer before its certificate and its plot.

    The method, its options and the files to write are checked before the network is read.
    """
    flags.take_entry_options(options, "solve")
    configuration = Configuration.of(options.method, flags.given(options, OPTION_NAMES))
    targets.check_targets(options, "output", "table", "plot", "certificate", "checkpoint")
    request = solving.Request(
        configuration, options.certificate, options.checkpoint, options.workers, options.scheduler
    )
    configuration.method_on_some_network()  # It raises if the flags suit no network.
    instance = flags.read_instance(options)
    if options.best is not None:
        return _list_best_sets(options, instance, configuration)

    with live_bounds() as progress:
        result = request.solve(instance, progress, options.start)
    try:
        status = output.deliver_answer(
            options, instance, result, lambda: _summary(instance, result)
        )
    finally:
        request.write_certificate(result)
    if options.plot is not None:
        from cutsolver.studies.reports import figures, network_plot

        figures.save(network_plot.draw(instance, result), options.plot)
    if status == 0 and request.lost_a_checkpoint:
        return output.BAD_INPUT
    return status


def _list_best_sets(options: Namespace, instance: Instance, configuration: Configuration) -> int:
    """Serve --best: the usual result, and after it the best sets in order."""
    from cutsolver.methods.listing.best_sets import listed

    clashing = [name for name in _NOT_WITH_BEST if getattr(options, name) is not None]
    if clashing:
        raise InputError(f"--best cannot be combined with --{clashing[0]}")
    count = validation.whole(options.best, "--best", 1)
    result, sets = listed(instance, configuration, count)

    links = instance.links
    entries = []
    lines = [*_summary(instance, result), ""]
    for row, value in enumerate(sets.values.tolist()):
        active = np.flatnonzero(sets.active[row]).tolist()
        described = [_link_entry(links, sets, row, link) for link in active]
        entries.append({"value": plain(value), "links": described})
        arrows = ", ".join(arrow(*links[link]) for link in active)
        lines.append(f"{row + 1}. {figure(value)}: {arrows}")
    lines.append("no better set is missing" if sets.complete else "better sets may be missing")
    document = result.to_dict() | {"sets": entries, "complete": sets.complete}
    return output.deliver(options, document, lambda: lines)


def _link_entry(
    links: Sequence[tuple[str, str]], sets: "Sets", row: int, link: int
) -> dict[str, Any]:
    """A link of the set in this row, as JSON: its ends, and any channel and power."""
    entry = named_ends(*links[link])
    if sets.channel is not None:
        channel = sets.channel.item(row, link)
        entry["channel"] = sets.channel_labels[channel] if sets.channel_labels else channel
    if sets.power is not None:
        entry["power"] = sets.power.item(row, link)
    return entry


def _summary(instance: Instance, result: Result) -> Iterator[str]:
    """The network, the bounds, what a branch-and-cut did, and the active links."""
    yield f"{instance.name}: {size_in_words(instance)}, {result.active.sum():,} active"
    yield summaries.bounds_line(result)
    if result.status == "infeasible":
        yield "to see why, run `cutsolver explain` with the same network and problem"
    statistics = result.statistics
    if statistics["cuts"] or statistics["tree_nodes"]:
        cuts = ", ".join(f"{count:,} {family}" for family, count in statistics["cuts"].items())
        yield f"tree nodes: {statistics['tree_nodes']:,}; cuts: {cuts or 'none'}"
        for name, use in statistics["heuristics"].items():
            yield (
                f"{name}: {counted(use['calls'], 'call')}, {use['seconds']:.2f} s, "
                f"{counted(use['improvements'], 'improvement')}"
            )
    yield from summaries.cell_lines(instance, result.links)
    powered = has_powers(result, instance)
    yield from summaries.link_lines(
        instance, result.links, power=powered, channel=result.channels > 1
    )
