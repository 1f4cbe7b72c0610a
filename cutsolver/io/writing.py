"""`convert`: an instance in our JSON format, with one node, link or matrix row to a line."""

import json
from collections.abc import Iterable
from typing import Any, TypeAlias

from cutsolver.io import files
from cutsolver.io.documents.native import INSTANCE_FORMAT
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.network.conflicts import Conflicts
from cutsolver.model.network.fact import Fact
from cutsolver.model.network.facts import LINK_FACTS, NETWORK_FACTS, NODE_FACTS, VERTEX_FACTS
from cutsolver.model.network.network import details
from cutsolver.model.network.power_budgets import budget_entry
from cutsolver.model.network.rate_table import Steps
from cutsolver.model.network.requirements import refuse_function
from cutsolver.model.results.result import plain
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public

_JsonObject: TypeAlias = dict[str, Any]
"""A JSON object."""


@public
def convert(instance: Instance, output: files.Source) -> None:
    """Write an instance in our JSON format, gzipped if the name ends in .gz."""
    require_instance(instance, "convert")
    refuse_function(instance, "convert")
    files.write_text(validation.path(output, "output"), native_text(instance))


def native_text(instance: Instance) -> str:
    """The instance as the text of a JSON file."""
    top: _JsonObject = {"format": INSTANCE_FORMAT, "name": instance.name}
    graph = details(instance).conflicts
    if graph is None:
        sections = _network_sections(instance, top)
    else:
        sections = _graph_sections(instance, graph, top)
    if instance.constraints:
        sections["constraints"] = _listing(_stated(vars(row)) for row in instance.constraints)
    texts = {key: json.dumps(value) for key, value in top.items()} | sections
    lines = ",\n".join(f"  {json.dumps(key)}: {text}" for key, text in texts.items())
    return "{\n" + lines + "\n}\n"


def _network_sections(instance: Instance, top: _JsonObject) -> dict[str, str]:
    """The text of each long value, by its key. The short values are added to `top`."""
    nodes: list[_JsonObject] = [{"id": name} for name in instance.ids]
    if instance.positions is not None:
        for node, position in zip(nodes, instance.positions.tolist(), strict=True):
            node["position"] = _plain(position)
    _add_facts(instance, NODE_FACTS, nodes, top)
    _add_facts(instance, NETWORK_FACTS, [top], top)
    if details(instance).channels_fixed:
        top["channels"] = instance.channel_labels

    sections = {}
    if instance.rate_table is not None:
        sections["rate_table"] = _listing(_steps(instance.rate_table))
        if instance.rate_table.unit is not None:
            top["rate_unit"] = plain(instance.rate_table.unit)
    sections["gain"] = _gain_text(instance)
    sections["nodes"] = _listing(nodes)
    if (threshold := details(instance).threshold) is not None:
        top["threshold"] = plain(threshold)
    if _must_list_links(instance):
        links = [{"sender": sender, "receiver": receiver} for sender, receiver in instance.links]
        _add_facts(instance, LINK_FACTS, links, top)
        sections["links"] = _listing(links)
    if instance.flows is not None:
        flows = (flow._asdict() | {"demand": plain(flow.demand)} for flow in instance.flows)
        sections["flows"] = _listing(flows)
    if instance.power_budgets:
        sections["power_budgets"] = _listing(map(budget_entry, instance.power_budgets))
    return sections


def _graph_sections(instance: Instance, graph: Conflicts, top: _JsonObject) -> dict[str, str]:
    vertices = [{"id": vertex} for vertex in graph.vertices]
    _add_facts(instance, VERTEX_FACTS, vertices, top)
    conflicts = [[graph.vertices[end] for end in edge] for edge in graph.edges.tolist()]
    return {"vertices": _listing(vertices), "conflicts": _listing(conflicts)}


def _add_facts(
    instance: Instance, facts: Iterable[Fact], entries: list[_JsonObject], top: _JsonObject
) -> None:
    """Write each stated fact into its owners' `entries`, or into `top` if they can share it."""
    for fact in facts:
        if not fact.is_stated(instance):
            continue
        values = _plain(fact.written(instance))
        if fact.shared and all(value == values[0] for value in values):
            # Without owners any value will do, and it says that the fact is not missing.
            top.setdefault(fact.key, values[0] if values else 1)
            continue
        for entry, value in zip(entries, values, strict=True):
            if value is not None:
                entry[fact.key] = value


def _must_list_links(instance: Instance) -> bool:
    """Whether the links hold more than a reader would derive from the threshold."""
    if details(instance).links_listed or instance.constraints:
        return True
    return any(fact.is_stated(instance) for fact in LINK_FACTS if fact.key != "threshold")


def _gain_text(instance: Instance) -> str:
    law = details(instance).law
    if law is not None:
        return json.dumps({key: plain(value) for key, value in _stated(vars(law)).items()})
    if instance.channel_gains is not None:
        matrices = ", ".join(_listing(matrix.tolist()) for matrix in instance.channel_gains)
        return f'{{"rows": "sender", "matrices": [{matrices}]}}'
    return f'{{"rows": "sender", "matrix": {_listing(instance.gain.tolist())}}}'


def _steps(table: Steps) -> list[_JsonObject]:
    steps: list[_JsonObject] = [
        {"threshold": plain(step.threshold), "rate": plain(step.rate)} for step in table
    ]
    if table.renamed:
        for step, label in zip(steps, table.labels, strict=True):
            step["label"] = label
    return steps


def _plain(value: Any) -> Any:
    """With each whole float as an integer, also inside lists."""
    if isinstance(value, list):
        return [_plain(each) for each in value]
    return plain(value) if isinstance(value, float) else value


def _stated(entry: _JsonObject) -> _JsonObject:
    return {key: value for key, value in entry.items() if value is not None}


def _listing(entries: Iterable[Any]) -> str:
    """A JSON list with one entry to a line."""
    lines = ",\n".join(f"    {json.dumps(entry)}" for entry in entries)
    return f"[\n{lines}\n  ]" if lines else "[]"
