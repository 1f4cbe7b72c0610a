"""Make a seeded instance."""

import inspect
from argparse import ArgumentParser, Namespace

from cutsolver.cli import flags
from cutsolver.cli.convert import write_instance
from cutsolver.io.options import flag
from cutsolver.model import families

_WORDS = {"power": "uniform, mean or linear; ", "weights": "equal or uniform; "}


def configure(parser: ArgumentParser) -> None:
    choices = parser.add_subparsers(dest="family", required=True, metavar="FAMILY")
    for name, make in families.FAMILIES.items():
        family = choices.add_parser(name, help=make.__doc__, description=make.__doc__)
        for option in inspect.signature(make).parameters.values():
            kind = option.annotation if option.annotation in (int, str) else float
            rules = _WORDS.get(option.name, "")
            default = None if option.default is None else f"{rules}default: {option.default}"
            family.add_argument(flag(option.name), type=kind, help=default)
        family.add_argument("--output", "-o", metavar="F", help="default: standard output")


def run(options: Namespace) -> int:
    names = inspect.signature(families.FAMILIES[options.family]).parameters
    write_instance(families.generate(options.family, **flags.given(options, names)), options.output)
    return 0
