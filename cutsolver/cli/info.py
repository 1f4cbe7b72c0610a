"""Show what is read from a file, and whether its units look right."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from cutsolver.cli import flags, output
from cutsolver.io.inspection import info
from cutsolver.model.network.fact import Fact
from cutsolver.model.network.facts import CELL_FACTS
from cutsolver.model.network.special_facts import Switch
from cutsolver.runtime.errors import counted

_RANGES = (
    ("power", "power_dbm", "dBm"),
    ("least", "min_power_dbm", "dBm"),
    ("noise", "noise_dbm", "dBm"),
    ("threshold", "threshold_db", "dB"),
    ("SNR", "snr_db", "dB"),
)
"""The label, the key and the unit of each fact that is shown from its least to its most."""
_MOST_CHANNELS = 40
"""Only so many are named."""


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the facts as JSON")
    flags.add_input(parser)


def run(options: Namespace) -> int:
    facts = info(flags.read_instance(options))
    return output.deliver(options, facts, lambda: _summary(facts))


def _summary(facts: dict[str, Any]) -> Iterator[str]:
    """A line for each of the facts from `info` that the network has."""
    if "vertices" in facts:  # A conflict graph.
        for key in ("name", "vertices", "conflicts"):
            yield f"{key:10} {facts[key]}"
        return
    origin = "listed" if facts["links_listed"] else "derived"
    with_or_without = "with" if facts["positions"] else "without"
    exponent = facts["exponent"]
    gains = "a matrix" if exponent is None else f"path loss, exponent {exponent:g}"
    yield f"name       {facts['name']}"
    yield f"nodes      {facts['nodes']:,}, {with_or_without} positions"
    yield f"links      {facts['links']:,} {origin}, {facts['usable_links']:,} usable"
    yield f"gains      {gains}"
    if facts["loss_at_1m_db"] is not None:
        yield f"loss       {facts['loss_at_1m_db']:.1f} dB at 1 m"
    if facts["links_without_signal"]:
        yield f"no signal  on {counted(facts['links_without_signal'], 'link')}"
    if facts["channels"]:
        named = ", ".join(map(str, facts["channels"][:_MOST_CHANNELS]))
        yield f"channels   {named}; {counted(facts['pinned_links'], 'link')} pinned"
    for fact in CELL_FACTS:
        if facts[fact.key] is not None:
            yield f"{fact.key:10} {_spread_text(fact, facts[fact.key])}"
    if facts["power_budgets"]:
        yield f"budgets    {facts['power_budgets']:,}, on the senders' powers"
    if facts["flows"]:
        yield f"flows      {facts['flows']:,}"
    if facts["rate_steps"]:
        yield f"rates      a table of {counted(facts['rate_steps'], 'step')}"
    if facts["snr_gap_db"]:
        yield f"SNR gap    {facts['snr_gap_db']:.1f} dB"
    for label, key, unit in _RANGES:
        if facts[key] is not None:
            infinite = "inf" if key == "snr_db" else "-inf"
            yield f"{label:10} {_range_text(facts[key], infinite)} {unit}"


def _spread_text(fact: Fact, spread: dict[str, Any]) -> str:
    """A fact's values, and at how many nodes it counts."""
    where = f"at {counted(spread['nodes'], 'node' if fact.end == 'both' else fact.end)}"
    if isinstance(fact, Switch) or spread["range"] is None:
        return where
    least, most = spread["range"]
    return f"{least:g} {where}" if least == most else f"{least:g} to {most:g} {where}"


def _range_text(ends: list[float | None], infinite: str) -> str:
    """A range, or one number if both ends look alike. An end of None stands for `infinite`."""
    least, most = (infinite if end is None else f"{end:.1f}" for end in ends)
    return least if least == most else f"{least} to {most}"
