"""`convert`: an instance in our JSON format."""

import json
from typing import Any

import numpy as np

from cutsolver.arguments import validation
from cutsolver.arguments.public import public
from cutsolver.arrays import Floats
from cutsolver.formats import files
from cutsolver.formats.documents.native import INSTANCE_FORMAT
from cutsolver.instance import Instance, require_instance
from cutsolver.network.conflicts import Conflicts
from cutsolver.network.internal import details, refuse_function
from cutsolver.results.result import plain


@public
def convert(instance: Instance, output: files.Source) -> None:
    """Write an instance in our JSON format, gzipped if the name ends in .gz."""
    require_instance(instance, "convert")
    refuse_function(instance, "convert")
    files.write_text(validation.path(output, "output"), native_text(instance))


def native_text(instance: Instance) -> str:
    """The instance as JSON, one node, link or matrix row to a line."""
    top: dict[str, Any] = {"format": INSTANCE_FORMAT, "name": instance.name}
    if (graph := details(instance).conflicts) is not None:
        return _graph_text(instance, graph, top)
    nodes: list[dict[str, Any]] = [{"id": name} for name in instance.ids]
    if instance.positions is not None:
        for node, position in zip(nodes, instance.positions.tolist(), strict=True):
            node["position"] = [plain(coordinate) for coordinate in position]
    for key in ("power", "noise"):
        if key not in details(instance).missing:
            by_channel = instance.channel_noise if key == "noise" else None
            _spread(key, getattr(instance, key) if by_channel is None else by_channel.T, top, nodes)
    if details(instance).channels_fixed:
        top["channels"] = instance.channel_labels
    if instance.min_power.any():
        _spread("min_power", instance.min_power, top, nodes)
    if instance.snr_gap != 1:
        top["snr_gap"] = plain(instance.snr_gap)
    if instance.max_sinr is not None:
        top["max_sinr"] = plain(instance.max_sinr)
    if instance.rate_table is not None and instance.rate_table.unit is not None:
        top["rate_unit"] = plain(instance.rate_table.unit)
    links = _link_entries(instance, top)

    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in top.items()]
    if instance.rate_table is not None:
        steps: list[dict[str, Any]] = [
            {key: plain(value) for key, value in s._asdict().items()} for s in instance.rate_table
        ]
        for step, label in zip(steps, instance.rate_table.labels, strict=True):
            step |= {"label": label} if instance.rate_table.renamed else {}
        lines.append(f'  "rate_table": {_listing(steps)}')
    law, cube = details(instance).law, instance.channel_gains
    if law is None and cube is not None:
        matrices = ", ".join(_listing(matrix.tolist()) for matrix in cube)
        lines.append(f'  "gain": {{"rows": "sender", "matrices": [{matrices}]}}')
    elif law is None:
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
    return _closed(instance, lines)


def _graph_text(instance: Instance, graph: Conflicts, top: dict[str, Any]) -> str:
    vertices = [
        {"id": link.pop("sender")} | {key: link[key] for key in link if key != "receiver"}
        for link in _link_entries(instance, {}) or ()
    ]
    conflicts = [[graph.vertices[end] for end in edge] for edge in graph.edges.tolist()]
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in top.items()]
    lines += [f'  "vertices": {_listing(vertices)}', f'  "conflicts": {_listing(conflicts)}']
    return _closed(instance, lines)


def _closed(instance: Instance, lines: list[str]) -> str:
    rows = [{k: v for k, v in vars(row).items() if v is not None} for row in instance.constraints]
    lines = lines + [f'  "constraints": {_listing(rows)}'] * bool(rows)
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _link_entries(instance: Instance, top: dict[str, Any]) -> list[dict[str, Any]] | None:
    """The links, or None where they can be derived again."""
    weighted = bool((instance.weights != 1).any())
    if (threshold := details(instance).threshold) is not None:
        top["threshold"] = plain(threshold)
    by_link: tuple[Any, ...] = (
        instance.demands,
        instance.pinned,
        instance.min_rates,
        instance.required,
    )
    by_link += instance.levels, instance.self_interference
    own_values = weighted or instance.constraints or any(each is not None for each in by_link)
    if not (details(instance).links_listed or own_values):
        return None
    links: list[dict[str, Any]] = [{"sender": i, "receiver": j} for i, j in instance.links]
    if "threshold" not in details(instance).missing:
        _spread("threshold", instance.thresholds, top, links)
    for key, values in (
        ("weight", instance.weights if weighted else None),
        ("demand", instance.demands),
        ("min_rate", instance.min_rates),
        ("self_interference", instance.self_interference),
    ):
        if values is not None:
            for link, value in zip(links, values.tolist(), strict=True):
                link[key] = plain(value)
    for link, levels in zip(links, instance.power_levels or (), strict=False):
        link |= {"power_levels": levels} if levels else {}
    for number in () if instance.required is None else np.flatnonzero(instance.required):
        links[number]["required"] = True
    if instance.pinned is not None and instance.channel_labels is not None:
        for number in np.flatnonzero(instance.pinned >= 0):
            links[number]["channel"] = instance.channel_labels[instance.pinned[number]]
    return links


def _spread(key: str, values: Floats, top: dict[str, Any], entries: list[dict[str, Any]]) -> None:
    """Write a value, or a list by channel, once if all share it, and on each entry if not."""
    written = [list(map(plain, v)) if values.ndim > 1 else plain(v) for v in values.tolist()]
    if (values != values[:1]).any():
        for entry, value in zip(entries, written, strict=True):
            entry[key] = value
    else:
        top.setdefault(key, written[0] if written else 1)


def _listing(entries: list[Any]) -> str:
    lines = ",\n".join(f"    {json.dumps(entry)}" for entry in entries)
    return f"[\n{lines}\n  ]" if entries else "[]"
