"""Find the best set of links."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

import numpy as np

from cutsolver.cli import flags, output
from cutsolver.cli.progress import live_bounds
from cutsolver.methods import solving
from cutsolver.methods.configuration import OPTION_NAMES, Configuration
from cutsolver.model.instance import Instance
from cutsolver.model.network.naming import size_in_words
from cutsolver.model.results.result import Result, arrow, has_powers, named_ends, plain
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import InputError, counted
from cutsolver.studies.reports.markup import figure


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
    flags.add_methods(parser, choice=True)


def run(options: Namespace) -> int:
    asked = Configuration.of(options.method, flags.given(options, OPTION_NAMES))
    output.check_targets(options, "output", "table", "plot", "certificate", "checkpoint")
    request = solving.Request(
        asked, options.certificate, options.checkpoint, options.workers, options.scheduler
    )
    asked.method_on_some_network()
    instance = flags.read_instance(options)
    if options.best is not None:
        return _list(options, instance, asked)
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
    return status or output.BAD_INPUT * request.lost_a_checkpoint


def _list(options: Namespace, instance: Instance, asked: Configuration) -> int:
    from cutsolver.methods.listing.best_sets import listed

    for name in ("table", "plot", "certificate", "checkpoint", "start", "workers", "scheduler"):
        if getattr(options, name) is not None:
            raise InputError(f"--best cannot be combined with --{name}")
    count, links = validation.whole(options.best, "--best", 1), instance.links
    result, sets = listed(instance, asked, count)
    entries, lines = [], [*_summary(instance, result), ""]
    for row, value in enumerate(sets.values.tolist()):
        on = np.flatnonzero(sets.active[row]).tolist()
        own = [named_ends(*links[link]) for link in on]
        for link, entry in zip(on, own, strict=True):
            if sets.channel is not None:
                place, labels = sets.channel.item(row, link), sets.channel_labels
                entry["channel"] = labels[place] if labels else place
            if sets.power is not None:
                entry["power"] = sets.power.item(row, link)
        entries.append({"value": plain(value), "links": own})
        lines.append(f"{row + 1}. {figure(value)}: {', '.join(arrow(*links[k]) for k in on)}")
    lines.append("no better set is missing" if sets.complete else "better sets may be missing")
    document = result.to_dict() | {"sets": entries, "complete": sets.complete}
    return output.deliver(options, document, lambda: lines)


def _summary(instance: Instance, result: Result) -> Iterator[str]:
    yield f"{instance.name}: {size_in_words(instance)}, {len(result.links):,} active"
    yield output.bounds_line(result)
    statistics = result.statistics
    if statistics["cuts"] or statistics["tree_nodes"]:
        cuts = ", ".join(f"{count:,} {family}" for family, count in statistics["cuts"].items())
        yield f"tree nodes: {statistics['tree_nodes']:,}; cuts: {cuts or 'none'}"
        for name, use in statistics["heuristics"].items():
            yield (
                f"{name}: {counted(use['calls'], 'call')}, {use['seconds']:.2f} s, "
                f"{counted(use['improvements'], 'improvement')}"
            )
    powered = has_powers(result, instance)
    yield from output.link_lines(instance, result.links, power=powered, channel=result.channels > 1)
