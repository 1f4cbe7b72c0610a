"""Make a seeded instance."""

import inspect
from argparse import ArgumentParser, Namespace

from cutsolver.cli import flags
from cutsolver.cli.convert import write_instance
from cutsolver.io.options import flag
from cutsolver.model import families

_CHOICES = {"power": "uniform, mean or linear", "weights": "equal or uniform"}
"""For the help of the parameters that take a word."""


def configure(parser: ArgumentParser) -> None:
    """Add a subcommand for each family, with a flag for each parameter of its function."""
    subcommands = parser.add_subparsers(dest="family", required=True, metavar="FAMILY")
    for name, make in families.FAMILIES.items():
        family = subcommands.add_parser(name, help=make.__doc__, description=make.__doc__)
        for parameter in inspect.signature(make).parameters.values():
            kind = parameter.annotation if parameter.annotation in (int, str) else float
            family.add_argument(flag(parameter.name), type=kind, help=_help_for(parameter))
        family.add_argument("--output", "-o", metavar="F", help="default: standard output")


def _help_for(parameter: inspect.Parameter) -> str | None:
    if parameter.default is None:
        return None
    if parameter.name in _CHOICES:
        return f"{_CHOICES[parameter.name]}; default: {parameter.default}"
    return f"default: {parameter.default}"


def run(options: Namespace) -> int:
    parameters = inspect.signature(families.FAMILIES[options.family]).parameters
    instance = families.generate(options.family, **flags.given(options, parameters))
    write_instance(instance, options.output)
    return 0
