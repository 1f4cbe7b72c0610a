"""Flags that several commands share. A flag that is not given is left to the API's default."""

from argparse import Action, ArgumentParser, ArgumentTypeError, BooleanOptionalAction, Namespace
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from cutsolver.io.keywords import READ_OPTIONS
from cutsolver.io.library import shipped
from cutsolver.io.options import CHOICES, flag
from cutsolver.io.reading import read
from cutsolver.methods.catalogue import METHOD_NAMES
from cutsolver.model.instance import Instance
from cutsolver.model.network.fact import Fact
from cutsolver.model.network.facts import SHARED_FACTS
from cutsolver.model.network.special_facts import Count, Switch
from cutsolver.model.objectives import OF_SETS
from cutsolver.model.settings import ENGINES, HEURISTICS, SDP_ROUNDINGS
from cutsolver.runtime.arguments.validation import from_db
from cutsolver.runtime.errors import quote, warn

LIMITS = ("time_limit", "threads", "seed")
"""The keywords of the flags that `add_limits` always adds."""

SWITCH: dict[str, Any] = {"action": "store_true", "default": None}
"""For a switch of the problem. It has no value unless given, so a library entry may set it."""

AddFlag: TypeAlias = Callable[..., Any]
"""The `add_argument` of a parser, or of a group of its flags."""


def add_input(parser: ArgumentParser, *, several: bool = False) -> None:
    """The network's file, or `several` files, and the flags for reading."""
    add_file(parser, several=several)
    add_reading(parser)


def add_file(parser: ArgumentParser, *, several: bool = False) -> None:
    if several:
        sources = "networks, stacks, folders, library:NAME or library:SET"
        parser.add_argument("files", nargs="+", metavar="FILE", help=sources)
    else:
        source = "a network in any format, library:NAME, or - for stdin"
        parser.add_argument("file", metavar="FILE", help=source)


def add_reading(parser: ArgumentParser) -> None:
    """The flags for the keywords of `read`."""
    _add_values(parser)
    _add_layout(parser)


def _add_values(parser: ArgumentParser) -> None:
    """The flags that state facts of the network."""
    add = parser.add_argument_group("values that supply or override the file's").add_argument
    for fact in SHARED_FACTS:
        _add_fact(add, fact)
    add("--total-power-dbm", type=float, metavar="DBM", help="a budget for all senders together")
    add("--total-power", type=float, metavar="W", help="the same, in watts")
    add("--node-power-dbm", type=float, metavar="DBM", help="one for each, over its channels")
    add("--node-power", type=float, metavar="W", help="the same, in watts")
    add("--exponent", type=float, metavar="A", help="gains d^-A from the positions")
    add("--reference-distance", type=float, metavar="D0", help="gains min(1, (D0/d)^A)")
    add("--loss-at-1m-db", type=float, metavar="DB", help="the path loss's constant (default: 0)")
    add("--frequency", type=float, metavar="HZ", help="take that constant from free space")
    add("--breakpoint", type=float, metavar="M", help="the distance where the slope changes")
    add("--far-exponent", type=float, metavar="A", help="the exponent past the breakpoint")
    add(
        "--min-rates",
        metavar="F[:NAME]",
        help="a least rate for each link, in order or by its ends",
    )
    add("--weights", metavar="F[:NAME]", help="likewise; NAME picks a variable of an archive")
    add("--rate-table", metavar="TABLE", help="steps of threshold_db and rate")


def _add_layout(parser: ArgumentParser) -> None:
    """The flags that say what the file's numbers mean, and where the rest of the network is."""
    add = parser.add_argument_group("how to read the file").add_argument
    add("--links", metavar="TABLE", help="a table of sender and receiver, beside the nodes")
    add("--flows", metavar="TABLE", help="a table of source, destination and demand, to schedule")
    add("--rows", choices=CHOICES["rows"], help="what a matrix's rows are")
    add("--values", choices=CHOICES["values"], help="the scale of gains")
    add("--over", choices=CHOICES["over"], help="what a matrix is over")
    add("--edges", choices=CHOICES["edges"], help="what a graph's edges are (default: links)")
    add("--variable", metavar="NAME", help="the array or graph, in a file with several")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--units", metavar="A=U,...", help="the units of columns, such as power=dbm,x=km")
    add("--no-link", type=float, metavar="X", help="the value that stands for a gain of 0")
    add("--rssi-power-dbm", type=float, metavar="DBM", help="the power at which RSSI was measured")
    add("--stack-axis", choices=CHOICES["stack_axis"], help="for a stack of n matrices, n x n each")
    add("--columns", metavar="A,B,...", help="the columns of a table without a header")
    add("--channel-axis", type=int, metavar="N", help="the array has a matrix for each channel")
    add("--trace-channel", metavar="C,D,...", help="use these channels' measurements, each apart")
    add("--encoding", metavar="NAME", help="such as cp1251, for text that is not Unicode")
    add("--decimal", choices=("point", "comma"), help="where the numbers leave it open")


def _add_fact(add: AddFlag, fact: Fact) -> None:
    """The flag that gives all nodes or links one value, after its twin in decibels."""
    if isinstance(fact, Switch):
        add(flag(fact.keyword), action=BooleanOptionalAction, help=fact.meaning)
        return
    if fact.decibels is None:
        metavar = "N" if isinstance(fact, Count) else "X"
        add(flag(fact.keyword), type=float, metavar=metavar, help=fact.meaning)
        return
    if fact.unit == "watts":
        decibel_unit, linear_unit = "DBM", "in watts"
    else:
        decibel_unit, linear_unit = "DB", "as a ratio"
    add(flag(fact.decibels), type=float, metavar=decibel_unit, help=fact.meaning)
    add(flag(fact.keyword), type=float, metavar="X", help=f"the same, {linear_unit}")


def add_limits(parser: ArgumentParser, *, gap: bool = False) -> None:
    add = parser.add_argument_group("limits").add_argument
    add("--time-limit", type=float, metavar="S", help="seconds (default: none)")
    if gap:
        add("--gap", type=float, metavar="G", help="stop at this relative gap, such as 0.05")
    add("--threads", type=int, metavar="N", help="default: 1")
    add("--seed", type=int, metavar="N", help="default: 0")


def add_results(parser: ArgumentParser, *, table: bool = False) -> Any:
    """The flags for printing and saving. Returns their group, for a command's own flags."""
    group = parser.add_argument_group("the result")
    group.add_argument("--json", action="store_true", help="print the result as JSON")
    group.add_argument("--output", "-o", metavar="F", help="also save the JSON result")
    if table:
        group.add_argument("--table", metavar="F", help="save the active links as .csv or .xlsx")
    return group


def add_cluster(group: Any) -> None:
    group.add_argument("--workers", type=int, metavar="N", help="start a local Dask cluster")
    group.add_argument("--scheduler", metavar="ADDRESS", help="join a Dask cluster")


def add_solver(parser: ArgumentParser) -> None:
    """The flags for the options of `solve`, without the choice of a method."""
    add_problem(parser)
    add_limits(parser, gap=True)
    add_methods(parser)


def add_problem(parser: ArgumentParser, objectives: Iterable[str] = OF_SETS) -> None:
    group = parser.add_argument_group("the problem")
    add = group.add_argument
    add("--objective", choices=objectives, help="default: weight; rate is the weighted sum-rate")
    add("--channels", type=int, metavar="J", help="channels that do not interfere")
    add("--power-control", **SWITCH, help="choose powers, up to each node's own")
    add_levels(group)
    add("--serve-all", **SWITCH, help="every link must be on, each on some channel")
    add("--bandwidth", type=float, metavar="HZ", help="give rates in bit/s")
    add("--circuit-power", type=float, metavar="W", help="for energy-efficiency, of all links")
    add("--amplifier-efficiency", type=float, metavar="X", help="likewise (default: 1)")


class _StoreLevels(Action):
    """Keeps the last power levels that are given, and says so if there were others."""

    def __call__(self, _: Any, options: Namespace, levels: Any, flag: str | None = None) -> None:
        if options.power_levels is not None:
            warn(f"power levels are given twice, and only the last, of {flag}, are used")
        options.power_levels = levels


def add_levels(group: Any) -> None:
    """The two flags for power levels. Both store watts, under the same name."""
    add = group.add_argument
    shared = {"dest": "power_levels", "metavar": "A,B,...", "action": _StoreLevels}
    add("--power-levels-dbm", type=_watts_from_dbm, help="the powers to choose from", **shared)
    add("--power-levels", type=_numbers, help="the same, in watts; 0 is off", **shared)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise _not_levels(text) from None


def _watts_from_dbm(text: str) -> list[float]:
    try:
        return [from_db(level, "a level", milliwatts=True) for level in _numbers(text)]
    except ValueError:
        raise _not_levels(text) from None


def _not_levels(text: str) -> ArgumentTypeError:
    return ArgumentTypeError(f"expected numbers such as 23,15,5, not {quote(text)}")


def add_methods(parser: ArgumentParser, *, with_method: bool = False) -> None:
    """The flags that switch parts of a method, and `with_method` the one that picks it."""
    add = parser.add_argument_group("methods and their parts").add_argument
    if with_method:
        add(
            "--method",
            default="auto",
            metavar="M",
            help=f"{', '.join(METHOD_NAMES)} (default: auto)",
        )
    add("--engine", choices=ENGINES, help="default: scip, or for a small m2 its own")
    add("--heuristics", metavar="A,B", help=f"none, or any of {', '.join(HEURISTICS)}")
    add("--no-lifting", dest="lifting", action="store_false", help="plain covers")
    add("--no-fractional", dest="fractional", action="store_false", help="cut integer points only")
    add("--no-cliques", dest="cliques", action="store_false", help="lift at single nodes only")
    add("--no-group-covers", dest="group_covers", action="store_false", help="but keep cliques")
    add("--no-dominance", dest="dominance", action="store_false", help="keep dominated links")
    add("--engine-cuts", action=BooleanOptionalAction, help="SCIP's own cuts and presolve")
    add("--sender-branching", action=BooleanOptionalAction, help="branch on senders first")
    add("--node-limit", type=int, metavar="N", help="stop the tree after N nodes; 1 is the root")
    add("--rounding", choices=SDP_ROUNDINGS, help="for sdp: with repair (default), or as published")
    add("--zero-noise", action="store_true", help="for grid: the variant with exact squares")


def given(options: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The flags among `names` that have a value, as keywords for the library."""
    values = vars(options)
    return {name: values[name] for name in names if values.get(name) is not None}


def take_entry_options(options: Namespace, command: str) -> None:
    """If the network is `library:NAME`, give the problem's missing flags the entry's values.

    `command` is the one whose problem is meant. A warning says if the record does not apply.
    """
    network = shipped.network_of(options.file)
    if network is None:
        return
    explicit = given(options, (*shipped.PROBLEM_KEYWORDS, *READ_OPTIONS))
    network.check_problem(command, explicit)
    if command == network.command:
        vars(options).update(network.options | explicit)


def read_instance(options: Namespace) -> Instance:
    return read(options.file, **given(options, READ_OPTIONS))
