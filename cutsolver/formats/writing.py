"""`convert`: an instance in our JSON format."""

import json
from typing import Any

import numpy as np

from cutsolver.formats import files
from cutsolver.formats.documents.native import INSTANCE_FORMAT
from cutsolver.network.instance import Instance, require_instance
from cutsolver.network.internal import details
from cutsolver.state.result import plain
from cutsolver.support import validation
from cutsolver.support.arrays import Floats
from cutsolver.support.public import public


@public
def convert(instance: Instance, output: files.Source) -> None:
    """Write an instance in our JSON format, gzipped if the name ends in .gz."""
    require_instance(instance, "convert")
    files.write_text(validation.path(output, "output"), native_text(instance))


def native_text(instance: Instance) -> str:
    """The instance as JSON, one node, link or matrix row to a line."""
    top: dict[str, Any] = {"format": INSTANCE_FORMAT, "name": instance.name}
    nodes: list[dict[str, Any]] = [{"id": name} for name in instance.ids]
    if instance.positions is not None:
        for node, position in zip(nodes, instance.positions.tolist(), strict=True):
            node["position"] = [plain(coordinate) for coordinate in position]
    for key in ("power", "noise"):
        if key not in details(instance).missing:
            _spread(key, getattr(instance, key), top, nodes)
    if instance.min_power.any():
        _spread("min_power", instance.min_power, top, nodes)
    if instance.snr_gap != 1:
        top["snr_gap"] = plain(instance.snr_gap)
    links = _link_entries(instance, top)

    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in top.items()]
    if instance.rate_table is not None:
        steps = [
            {key: plain(value) for key, value in s._asdict().items()} for s in instance.rate_table
        ]
        lines.append(f'  "rate_table": {_listing(steps)}')
    if (law := details(instance).law) is None:
        matrix = _listing(instance.gain.tolist())
        lines.append(f'  "gain": {{"rows": "sender", "matrix": {matrix}}}')
    else:
        gain = {key: plain(value) for key, value in vars(law).items() if value is not None}
        lines.append(f'  "gain": {json.dumps(gain)}')
    lines.append(f'  "nodes": {_listing(nodes)}')
    if links is not None:
        lines.append(f'  "links": {_listing(links)}')
    if instance.flows is not None:
        flows = [flow._asdict() | {"demand": plain(flow.demand)} for flow in instance.flows]
        lines.append(f'  "flows": {_listing(flows)}')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _link_entries(instance: Instance, top: dict[str, Any]) -> list[dict[str, Any]] | None:
    """The links, or None where they can be derived again."""
    weighted = bool((instance.weights != 1).any())
    if (threshold := details(instance).threshold) is not None:
        top["threshold"] = plain(threshold)
    if not (details(instance).links_listed or weighted or instance.demands is not None):
        return None
    links: list[dict[str, Any]] = [{"sender": i, "receiver": j} for i, j in instance.links]
    if "threshold" not in details(instance).missing:
        _spread("threshold", instance.thresholds, top, links)
    for key, values in (
        ("weight", instance.weights if weighted else None),
        ("demand", instance.demands),
    ):
        if values is not None:
            for link, value in zip(links, values.tolist(), strict=True):
                link[key] = plain(value)
    return links


def _spread(key: str, values: Floats, top: dict[str, Any], entries: list[dict[str, Any]]) -> None:
    """Write a value once if all share it, and on each entry if not."""
    if len(np.unique(values)) > 1:
        for entry, value in zip(entries, values.tolist(), strict=True):
            entry[key] = plain(value)
    else:
        top.setdefault(key, plain(values[0]) if len(values) else 1)


def _listing(entries: list[Any]) -> str:
    lines = ",\n".join(f"    {json.dumps(entry)}" for entry in entries)
    return f"[\n{lines}\n  ]" if entries else "[]"
