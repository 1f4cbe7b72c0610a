"""Show what is read from a file, and whether its units look right."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

from cutsolver.cli import flags, output
from cutsolver.io.inspection import info
from cutsolver.runtime.errors import counted

_RANGES = (
    ("power", "power_dbm", "dBm"),
    ("least", "min_power_dbm", "dBm"),
    ("noise", "noise_dbm", "dBm"),
    ("threshold", "threshold_db", "dB"),
    ("SNR", "snr_db", "dB"),
)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the facts as JSON")
    flags.add_input(parser)


def run(options: Namespace) -> int:
    facts = info(flags.read_instance(options))
    return output.deliver(options, facts, lambda: _summary(facts))


def _summary(facts: dict[str, Any]) -> Iterator[str]:
    if "vertices" in facts:
        yield from (f"{key:10} {facts[key]}" for key in ("name", "vertices", "conflicts"))
        return
    origin = "listed" if facts["links_listed"] else "derived"
    yield f"name       {facts['name']}"
    yield f"nodes      {facts['nodes']:,}, {'with' if facts['positions'] else 'without'} positions"
    yield f"links      {facts['links']:,} {origin}, {facts['usable_links']:,} usable"
    exponent = facts["exponent"]
    yield f"gains      {'a matrix' if exponent is None else f'path loss, exponent {exponent:g}'}"
    if facts["loss_at_1m_db"] is not None:
        yield f"loss       {facts['loss_at_1m_db']:.1f} dB at 1 m"
    if facts["links_without_signal"]:
        yield f"no signal  on {counted(facts['links_without_signal'], 'link')}"
    if facts["channels"]:
        named = ", ".join(map(str, facts["channels"][:40]))
        yield f"channels   {named}; {counted(facts['pinned_links'], 'link')} pinned"
    if facts["flows"]:
        yield f"flows      {facts['flows']:,}"
    if facts["rate_steps"]:
        yield f"rates      a table of {counted(facts['rate_steps'], 'step')}"
    if facts["snr_gap_db"]:
        yield f"SNR gap    {facts['snr_gap_db']:.1f} dB"
    for label, key, unit in _RANGES:
        if facts[key] is not None:
            endless = "inf" if key == "snr_db" else "-inf"
            ends = (endless if end is None else f"{end:.1f}" for end in facts[key])
            yield f"{label:10} {' to '.join(dict.fromkeys(ends))} {unit}"
