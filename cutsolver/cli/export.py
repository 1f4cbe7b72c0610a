"""Write an explicit model for another solver."""

from argparse import ArgumentParser, Namespace

from cutsolver.branch_and_cut.export import export
from cutsolver.cli import flags, targets
from cutsolver.model.objectives import OF_SETS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--method", default="m1", metavar="M", help="m1 (default) or linearized")
    parser.add_argument("--output", "-o", required=True, metavar="F", help="F.mps or F.lp")
    parser.add_argument(
        "--objective", choices=OF_SETS, default="weight", help="rate needs a rate table"
    )
    parser.add_argument(
        "--channels", type=int, default=1, metavar="J", help="channels that do not interfere"
    )
    flags.add_input(parser)


def run(options: Namespace) -> int:
    targets.check_targets(options, "output")
    instance = flags.read_instance(options)
    export(
        instance,
        options.output,
        options.method,
        objective=options.objective,
        channels=options.channels,
    )
    return 0
