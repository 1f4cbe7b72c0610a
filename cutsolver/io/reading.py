"""The one entry point for input: a file, its side files and the flags become an instance."""

import os
import warnings
from collections.abc import Iterable
from typing import Any, Unpack

from numpy.typing import ArrayLike

from cutsolver.io import files, inspection, side_files
from cutsolver.io.arrays import array_files, matrices
from cutsolver.io.arrays.variables import Array
from cutsolver.io.by_link import BY_LINK, link_names, values_by_link
from cutsolver.io.documents.graphs import networkx_graph
from cutsolver.io.fields import links
from cutsolver.io.fields.assembly import Assembly
from cutsolver.io.fields.draft import Draft
from cutsolver.io.formats import parse
from cutsolver.io.keywords import FILE_OPTIONS, read_options
from cutsolver.io.library import shipped
from cutsolver.io.options import CELL_OPTIONS, Fields, ReadOptions, flag
from cutsolver.io.tables.table import Table
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import SharedFactKeywords
from cutsolver.model.network.gains import LAW_KEYS
from cutsolver.model.network.variants import with_details
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import picked, public
from cutsolver.runtime.errors import InputError, about, warn


@public
def read(
    source: Any,
    *,
    min_rates: files.Source | ArrayLike | None = None,
    weights: files.Source | ArrayLike | None = None,
    rate_table: files.Source | Iterable[Any] | None = None,
    exponent: float | None = None,
    reference_distance: float | None = None,
    loss_at_1m_db: float | None = None,
    frequency: float | None = None,
    breakpoint: float | None = None,
    far_exponent: float | None = None,
    links: files.Source | None = None,
    flows: files.Source | Iterable[Any] | None = None,
    rows: str | None = None,
    values: str | None = None,
    over: str | None = None,
    edges: str | None = None,
    stack_axis: str | None = None,
    variable: str | None = None,
    sheet: str | None = None,
    columns: str | None = None,
    units: str | None = None,
    channel_axis: int | None = None,
    trace_channel: int | Iterable[int] | None = None,
    no_link: float | None = None,
    rssi_power_dbm: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **facts: Unpack[SharedFactKeywords],
) -> Instance:
    """Read a network in any format of docs/formats.md. A value given here overrides the file's.

    Args:
        source: A path, '-' for standard input, 'library:NAME', or a NetworkX graph.
        threshold, threshold_db: The SINR that a link needs, as a ratio or in dB.
        noise, noise_dbm: At each receiver, in watts or in dBm.
        power, power_dbm: Of each sender. Under power control it is the cap.
        min_power, min_power_dbm: The least power of an active sender, under power control.
        broadcast: Whether each sender serves any number of its links with one signal.
        cost: Of each sender that is on.
        radios: The most channels that a node uses at once.
        total_power, total_power_dbm: A budget for the powers of all senders together.
        node_power, node_power_dbm: A budget for each sender, over its channels.
        power_budgets: Any budgets, each a `PowerBudget`, in place of the file's.
        snr_gap, snr_gap_db: Shannon's rate is log2(1 + SINR / snr_gap).
        max_sinr, max_sinr_db: Shannon's rate stops growing at this SINR.
        min_rate: Where rates are the objective, every link must be on and reach this.
        min_rates, weights: One for each link, or a file of those, which may be a table of sender,
            receiver and value. FILE:NAME picks a variable. Weights may be negative.
        rate_table: A file, or (threshold, rate) steps, in place of Shannon's rate.
        exponent: Gains are distance^-exponent.
        reference_distance: Gains are min(1, (reference_distance / distance)^exponent).
        loss_at_1m_db: A constant loss on every path.
        frequency: In Hz, to take that constant from free space.
        breakpoint, far_exponent: Past this distance in metres, this exponent applies.
        links: A table of sender and receiver. By default, every pair that works alone is a link.
        flows: A table or a list of source, destination and demand, for `schedule`.
        rows: Whether each row of a gain matrix is a 'sender' or a 'receiver'.
        values: The scale of gains: 'db', 'linear', 'amplitude' or 'loss-db'.
        over: Whether a matrix is over 'nodes', or over 'links' with own gains on the diagonal,
            or over 'pairs', such as base stations by users.
        edges: 'conflicts' if a graph or an adjacency matrix is a conflict graph.
        stack_axis: Whether the 'first' or the 'last' axis of a cube runs over the matrices.
        variable: The array or graph, in a file with several.
        sheet: The sheet of a workbook.
        columns: The columns of a table without a header, such as 'id,x,y'.
        units: The units of columns, such as 'power=dbm,x=km'.
        channel_axis: The axis of an array that has a gain matrix for each channel.
        trace_channel: Use only this channel's measurements; or, for several, a matrix for each.
        no_link: The value that stands for a gain of 0.
        rssi_power_dbm: The power at which RSSI was measured.
        encoding: Such as 'cp1251', for text that is not Unicode.
        decimal: 'point' or 'comma', where the numbers leave it open.
    """
    options = read_options(picked(locals(), FILE_OPTIONS) | facts)
    if hasattr(source, "is_directed"):
        draft = networkx_graph(source).draft(options)
        instance = _inspected(draft, options, label="", name="graph", doubts=[])
        if unused := options.unused():
            warn(f"{', '.join(unused)} does not apply to a NetworkX graph")
        return instance
    source = validation.path(source, "the source, if it is no NetworkX graph,")
    label = files.label(source)
    name = files.stem(source)
    found = read_network_or_stack(source, options, name)
    if not isinstance(found, Instance):
        with about(label):
            draft = _only_network_of(found, options)
        found = _inspected(draft, options, label, name, doubts=[])
    if unused := options.unused():
        warn(f"{label}: {', '.join(unused)} does not apply to this format")
    return found


def _only_network_of(stack: Array, options: ReadOptions) -> Draft:
    if len(stack) != 1:
        raise InputError(
            f"this is a stack of {len(stack):,} matrices; `compare` takes those, and "
            "--channel-axis reads them as the channels of one network"
        )
    return Draft(matrices.matrix_fields(stack[0], options))


def read_network_or_stack(
    source: files.Source, options: ReadOptions, name: str
) -> Instance | Array:
    """A file's network, called `name` unless it names itself; or its stack of gain matrices."""
    label = files.label(source)
    doubts: list[str] = []
    network = shipped.network_of(source)
    with about(label, doubts):
        data = array_files.read_screened(source, options) if network is None else network.content()
        found = parse(data, options)
    if isinstance(found, Draft):
        return _inspected(found, options, label, name, doubts)
    return found


def build(
    draft: Draft, options: ReadOptions, label: str, name: str, doubts: list[str] | None = None
) -> Instance:
    """The instance from a draft and its side files, with the caller's values before the file's.

    Messages call the file `label`. Doubts about units are added to `doubts`, and kept for `info`.
    """
    doubts = [] if doubts is None else doubts
    fields: Fields = {"name": name}
    if draft.conflicts:
        fields |= _conflict_fields(draft, options, label, doubts)
    else:
        fields |= _network_fields(draft, options, label, doubts)
    sides = fields.pop("sides", None)
    with about(label, doubts):
        instance = Instance(**fields)

    # Values by link can be matched only now that the links are known, so it is built again.
    by_link = {}
    for option, keyword in BY_LINK.items():
        source = options.take(option)
        if source is not None:
            by_link[keyword] = values_by_link(source, option, 1, link_names(instance), options)[0]
    if by_link:
        with about(label, doubts), warnings.catch_warnings(action="ignore"):  # It has warned.
            instance = Instance(**(fields | by_link))
    return with_details(instance, sides=sides, source=label, doubts=tuple(doubts))


def _conflict_fields(draft: Draft, options: ReadOptions, label: str, doubts: list[str]) -> Fields:
    """The keywords for a conflict graph, on which the options for a radio have no effect."""
    with about(label, doubts):
        given = options.given()
        for name in ("links", "flows", "rate_table", "min_rate", "min_rates", *CELL_OPTIONS):
            if name in given:
                raise InputError(f"{flag(name)} cannot be combined with a conflict graph")
        if idle := options.overrides():
            warn(f"a conflict graph has no radio, so its {', '.join(idle)} is not used")
    return draft.fields


def _network_fields(draft: Draft, options: ReadOptions, label: str, doubts: list[str]) -> Fields:
    """The keywords for a radio network, from the draft, --links, --flows and the other flags."""
    if options.conflicts:
        raise InputError(f"{label}: --edges conflicts needs a graph, or an adjacency matrix")
    overrides = options.overrides()
    options.noted["rate_table"] = draft.fields.get("rate_table")
    listed = _side_table(options, "links", third="weight")
    flows = _side_table(options, "flows", third="demand")
    wanted = _ids_at_ends([listed, flows, draft.edges])
    with about(label, doubts):
        assembly = Assembly(draft, listed, wanted, options)
    if listed is not None:
        with about(files.label(options.links), doubts):
            assembly.take_listed()
    if flows is not None:
        with about(files.label(options.flows), doubts):
            overrides["flows"] = links.flows_of(flows, assembly.ids, options)
            flows.name_unused()
    elif options.flows is not None:
        overrides["flows"] = options.flows
    with about(label, doubts):
        fields = assembly.finish()
        law_keys = overrides.keys() & LAW_KEYS
        if "matrix" in fields and law_keys:
            law_flag = flag(min(law_keys))
            if fields.get("positions") is None:
                raise InputError(f"{law_flag} needs positions, not a matrix")
            warn(f"the file's own gains are not used, since {law_flag} asks for path loss")
            del fields["matrix"]
    return fields | overrides


def _ids_at_ends(tables: list[Table | None]) -> set[str]:
    """The ids that these tables have as senders or receivers."""
    ids: set[str] = set()
    for table in tables:
        if table is not None:
            for column in table.find("sender") + table.find("receiver"):
                ids.update(column.cells)
    return ids - {""}


def _inspected(
    draft: Draft, options: ReadOptions, label: str, name: str, doubts: list[str]
) -> Instance:
    instance = build(draft, options, label, name, doubts)
    inspection.warn_of_doubts(instance)
    return instance


def _side_table(options: ReadOptions, option: str, third: str) -> Table | None:
    """The table in the file of --links or --flows. Without a header, a third column is `third`."""
    source = options.take(option)
    if not isinstance(source, str | bytes | os.PathLike):
        return None
    source = validation.path(source, flag(option))
    with about(files.label(source)):
        content = side_files.read_side(source, options, option.removesuffix("s"))
        return side_files.link_table(content, options, third).both_ways()
