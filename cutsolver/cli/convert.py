"""Write any input in our JSON format."""

from argparse import ArgumentParser, Namespace

from cutsolver.cli import flags, output, targets
from cutsolver.io.writing import convert, native_text
from cutsolver.model.instance import Instance


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--output", "-o", metavar="F", help="default: standard output")
    flags.add_input(parser)


def run(options: Namespace) -> int:
    targets.check_targets(options, "output")
    write_instance(flags.read_instance(options), options.output)
    return 0


def write_instance(instance: Instance, target: str | None) -> None:
    """Write to the file, or without one to standard output."""
    if target is None:
        output.show(native_text(instance).rstrip())
    else:
        convert(instance, target)
