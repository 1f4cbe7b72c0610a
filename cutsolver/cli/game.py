"""Play best-response dynamics with powers 0 and 1."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from cutsolver.cli import flags, output, summaries, targets
from cutsolver.cli.progress import live_bounds
from cutsolver.model.instance import Instance
from cutsolver.runtime.errors import counted
from cutsolver.studies.game import Game, game


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--channels", type=int, metavar="J", help="default: 1")
    parser.add_argument("--rounds", type=int, metavar="N", help="the round limit (default: 50)")
    parser.add_argument("--simultaneous", action="store_true", help="all links move at once")
    parser.add_argument("--optimum", action="store_true", help="set the outcome beside the optimum")
    flags.add_results(parser)
    flags.add_limits(parser)
    flags.add_input(parser)


def run(options: Namespace) -> int:
    targets.check_targets(options, "output")
    instance = flags.read_instance(options)
    keywords = flags.given(
        options, ("channels", "rounds", "simultaneous", "optimum", *flags.LIMITS)
    )
    with live_bounds() as progress:
        played = game(instance, progress=progress, **keywords)
    return output.deliver(options, played.to_dict(), lambda: _summary(instance, played))


def _summary(instance: Instance, played: Game) -> Iterator[str]:
    period = f" of length {played.cycle_length}" if played.cycle_length else ""
    yield f"{played.status}{period} after {counted(played.rounds, 'round')}"
    yield f"links that succeed: {len(played.links)}, of weight {played.value:.10g}"
    if played.optimum is not None:
        yield f"best set at fixed powers, {summaries.bounds_line(played.optimum)}"
    yield from summaries.link_lines(instance, played.links)
