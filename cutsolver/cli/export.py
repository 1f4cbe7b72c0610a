"""Write an explicit model for another solver."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from cutsolver.branch_and_cut.export import export
from cutsolver.cli import flags, output, targets
from cutsolver.io.keywords import READ_OPTIONS
from cutsolver.io.library import shipped
from cutsolver.model.objectives import OF_SETS
from cutsolver.studies.library.exporting import EXPORT_OPTIONS, export_set, require_exportable


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", default="m1", metavar="M", help="m1 (default) or linearized")
    add("--output", "-o", required=True, metavar="F", help="F.mps or F.lp; for a set, a folder")
    add("--objective", choices=OF_SETS, help="default: weight; rate needs a rate table")
    add("--channels", type=int, metavar="J", help="channels that do not interfere")
    flags.add_input(parser)


def run(options: Namespace) -> int:
    """Write one model, or for `library:SET` one for each entry."""
    if shipped.is_set(options.file):
        given = flags.given(options, (*EXPORT_OPTIONS, *READ_OPTIONS))
        for path in export_set(options.file, Path(options.output), options.method, given):
            output.show(str(path))
        return 0

    targets.check_targets(options, "output")
    network = shipped.network_of(options.file)
    if network is not None:
        require_exportable(network)
    flags.take_entry_options(options, "solve")
    instance = flags.read_instance(options)
    export(instance, options.output, options.method, **flags.given(options, EXPORT_OPTIONS))
    return 0
