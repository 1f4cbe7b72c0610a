"""Find the most nodes under a network-wide interference budget."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

from cutsolver.cli import flags, output, summaries, targets
from cutsolver.cli.progress import live_bounds
from cutsolver.methods.packing import PACKING_METHODS, Packing, pack


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--budget",
        type=float,
        required=True,
        metavar="E",
        help="of the summed squared interference",
    )
    add("--method", choices=PACKING_METHODS, help="auto is exact (default); sdp bounds and rounds")
    flags.add_results(parser)
    flags.add_limits(parser)
    flags.add_input(parser)


def run(options: Namespace) -> int:
    targets.check_targets(options, "output")
    instance = flags.read_instance(options)
    keywords = flags.given(options, ("method", *flags.LIMITS))
    with live_bounds() as progress:
        packing = pack(instance, options.budget, progress=progress, **keywords)
    return output.deliver(options, packing.to_dict(), lambda: _summary(packing))


def _summary(packing: Packing) -> Iterator[str]:
    yield summaries.bounds_line(packing)
    yield f"squared interference {packing.interference:.6g} of {packing.budget:.6g}"
    if packing.relaxation_bound is not None:
        yield f"semidefinite bound {packing.relaxation_bound:.3f}, rounding {packing.rounded}"
    yield f"nodes: {' '.join(packing.nodes) or 'none'}"
