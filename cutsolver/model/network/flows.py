"""End-to-end demands, whose routes a schedule chooses."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from cutsolver.model.network.entries import require_known_keys
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.constants import MAX_LINKS
from cutsolver.runtime.errors import InputError, located, quote
from cutsolver.runtime.stored_names import exported


@exported
class Flow(NamedTuple):
    """A `demand` from the node `source` to the node `destination`, over any paths."""

    source: str
    destination: str
    demand: float = 1.0


def checked_flows(entries: Any, known: Mapping[str, int]) -> tuple[Flow, ...]:
    """The flows, from mappings, or from (source, destination) with an optional demand."""
    if isinstance(entries, str | bytes | Mapping):
        raise InputError(f"flows must be a list, not {quote(entries)}")
    if isinstance(entries, Sequence) and len(entries) > MAX_LINKS:
        raise InputError(f"{len(entries):,} flows are over the limit of {MAX_LINKS:,}")
    flows: dict[tuple[str, str], Flow] = {}
    for place, entry in enumerate(validation.iterable(entries, "flows")):
        with located(f"flows[{place}]"):
            add_flow(flows, entry, known)
    return tuple(flows.values())


def add_flow(flows: dict[tuple[str, str], Flow], entry: Any, known: Mapping[str, int]) -> None:
    """Check one entry, and add it to `flows` under its ends. `known` holds the nodes' ids."""
    if not isinstance(entry, Mapping):
        parts = list(validation.iterable(entry, "a flow"))
        if len(parts) not in (2, 3):
            raise InputError(f"a flow is a source, a destination and a demand, not {quote(entry)}")
        entry = dict(zip(Flow._fields, parts, strict=False))
    require_known_keys(entry, Flow._fields)
    for key in ("source", "destination"):
        if key not in entry:
            raise InputError(f"the key {key!r} is missing")
        if validation.identifier(entry[key]) not in known:
            raise InputError(f"unknown node id {quote(entry[key])}")
    ends = str(entry["source"]), str(entry["destination"])
    if ends[0] == ends[1]:
        raise InputError(f"{quote(ends[0])} is both source and destination")
    if ends in flows:
        raise InputError(f"{flow_name(flows[ends])} is given twice; add up its demands")
    flows[ends] = Flow(*ends, validation.number(entry.get("demand", 1), "demand"))


def flow_name(flow: Flow) -> str:
    return f"the flow {quote(flow.source)} -> {quote(flow.destination)}"
