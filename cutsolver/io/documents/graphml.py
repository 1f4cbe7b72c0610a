"""GraphML by its specification. NetworkX's reader drops defaults and nested graphs."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from cutsolver.io import foreign
from cutsolver.io.documents.graphs import Edge, Graph
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.vocabulary import AXES, MEASURES, meaning_of
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.constants import MAX_NESTING
from cutsolver.runtime.errors import InputError, quote, unknown, warn

_OF_EDGES = ("weight", "demand", "link", *MEASURES)


class _Key(NamedTuple):
    name: str
    domain: str


@dataclass
class _Element:
    tag: str
    attributes: dict[str, str]
    data: dict[str, str] = field(default_factory=dict)
    text: list[str] = field(default_factory=list)
    nested: bool = False


def graphml_draft(text: str, options: ReadOptions) -> Draft:
    reader = _Reader(options.take("variable"), options.conflicts)
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.EndElementHandler = reader.enter, reader.leave
    parser.CharacterDataHandler, parser.EntityDeclHandler = reader.read_text, _refuse_entity
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"broken XML: {error}") from None
    except InputError as error:
        raise InputError(f"line {parser.CurrentLineNumber}: {error}") from None
    return reader.finish().draft(options)


def _refuse_entity(*_: object) -> None:
    raise InputError("XML entity declarations are not allowed")


class _Reader:
    """Reads one graph of the document, with all that is nested in it."""

    def __init__(self, wanted: str | None, conflicts: bool) -> None:
        self._conflicts = conflicts
        self._wanted, self._graph = wanted, Graph()
        self._open: list[_Element] = []
        self._keys: dict[str, _Key] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        self._graphs: list[str] = []
        self._chosen = False
        self._drawn: dict[str, dict[str, str]] = {}
        self._groups: list[str] = []
        self._unused: Counter[str] = Counter()

    def enter(self, name: str, attributes: dict[str, str]) -> None:
        tag, inside = name.rpartition(" ")[2], [element.tag for element in self._open]
        if len(inside) == MAX_NESTING:
            raise InputError(f"the XML is nested deeper than the limit of {MAX_NESTING} levels")
        if not inside and tag != "graphml":
            raise foreign.xml_refusal(tag)
        if "data" in inside or "default" in inside:
            self._enter_extension(tag, attributes)
            tag = ""
        elif tag == "key":
            title = attributes.get(
                "attr.name", attributes.get("yfiles.type", attributes.get("id", ""))
            )
            self._keys[attributes.get("id", "")] = _Key(title, attributes.get("for", "all"))
        elif tag == "graph" and len(inside) == 1:
            self._graphs.append(attributes.get("id", str(len(self._graphs) + 1)))
            self._chosen = self._graphs[-1] == (self._wanted or self._graphs[0])
            self._chosen &= self._graphs.count(self._graphs[-1]) == 1
        elif tag == "graph":
            self._open[-1].nested = True
        elif tag == "node" and self._chosen:
            self._graph.add_node(attributes.get("id", ""), {})
        elif inside and tag not in ("node", "edge", "data", "default", "desc", "endpoint"):
            self._unused[f"<{tag}>"] += 1
        self._open.append(_Element(tag, attributes))

    def read_text(self, text: str) -> None:
        if self._open and self._open[-1].tag in ("data", "default"):
            self._open[-1].text.append(text)

    def leave(self, _: str) -> None:
        element = self._open.pop()
        parent, text = self._open[-1] if self._open else element, "".join(element.text).strip()
        if element.tag == "default" and parent.tag == "key" and text:
            key = self._keys[parent.attributes.get("id", "")]
            domain = "node" if self._conflicts and key.domain == "all" else _domain(key)
            self._defaults.get(domain, self._defaults["graph"])[key.name] = text
        elif element.tag == "data":
            if (name := element.attributes.get("key", "")) not in self._keys:
                raise InputError(
                    f"this is not valid GraphML: the key {quote(name)} is not declared"
                )
            title = self._keys[name].name
            if element.nested:
                self._unused[quote(title)] += 1
            elif text and parent.data.setdefault(title, text) != text:
                raise InputError(
                    f"{quote(title)} is given twice, as {quote(parent.data[title])} and "
                    f"{quote(text)}"
                )
        elif element.tag == "graphml":
            self._graph.attributes = element.data | self._graph.attributes
        elif self._chosen:
            self._keep(element)

    def finish(self) -> Graph:
        if not self._graphs:
            raise InputError("this is not valid GraphML: it holds no graph")
        if self._wanted is not None and self._wanted not in self._graphs:
            raise unknown("--variable", self._wanted, self._graphs)
        if len(self._graphs) > 1 and self._wanted is None:
            warn(
                f"the further graphs {quote(self._graphs[1:], 200)} are not used; "
                "--variable picks a graph"
            )
        graph = self._graph
        graph.attributes = self._defaults["graph"] | graph.attributes
        ends = {end for edge in graph.edges for end in edge[:2]}
        for group in self._groups:
            if group not in ends and not _is_placed(graph.nodes[group]):
                warn(f"the node {quote(group)} only groups others, and is not used")
                del graph.nodes[group]
        if self._drawn and not self._conflicts and not any(map(_is_placed, graph.nodes.values())):
            warn("the nodes have no coordinates, so those of the drawing are taken as metres")
            del self._unused["'nodegraphics'"]
            for node, attributes in graph.nodes.items():
                attributes |= self._drawn.get(node, {})
        if self._unused:
            warn(f"not used: {', '.join(self._unused)}")
        return graph

    def _enter_extension(self, tag: str, attributes: dict[str, str]) -> None:
        """An editor's own markup inside a value. yEd keeps its drawing there."""
        self._open[-1].nested = True
        owners = [element for element in self._open if element.tag in ("node", "edge")]
        if tag == "Geometry" and self._chosen and owners and owners[-1].tag == "node":
            place = {axis: attributes.get(axis, "") for axis in "xy"}
            self._drawn.setdefault(owners[-1].attributes["id"], place)

    def _keep(self, element: _Element) -> None:
        attributes = element.attributes
        if element.tag == "node":
            self._graph.nodes[attributes["id"]] = self._defaults["node"] | element.data
            self._groups += [attributes["id"]] * element.nested
        elif element.tag == "edge":
            around = [each.attributes for each in self._open if each.tag == "graph"]
            default = next((a["edgedefault"] for a in reversed(around) if "edgedefault" in a), "")
            stated = attributes.get("directed", str(default == "directed"))
            ends = attributes.get("source", ""), attributes.get("target", "")
            data = self._defaults["edge"] | element.data
            self._graph.edges.append(Edge(*ends, stated.lower() in ("true", "1"), data))
            validation.limit_links(len(self._graph.edges))
        elif element.tag == "graph" and len(self._open) == 1:
            self._graph.attributes, self._chosen = element.data, False
        else:
            self._unused.update(
                f"{quote(title)} of a nested {element.tag}" for title in element.data
            )
        known = ("id", "source", "target", "directed", "edgedefault")
        if element.tag in self._defaults:
            self._unused.update(
                quote(a) for a in attributes if a not in known and a[:6] != "parse."
            )


def _quantity(title: str) -> str | None:
    return meaning.quantity if (meaning := meaning_of(title)) else None


def _domain(key: _Key) -> str:
    """A default for all elements goes to the kind that has a use for it."""
    if key.domain != "all":
        return key.domain
    return (
        "edge"
        if _quantity(key.name) in _OF_EDGES
        else "node"
        if _quantity(key.name) in AXES
        else "graph"
    )


def _is_placed(attributes: dict[str, str]) -> bool:
    return any(
        _quantity(title) in ("x", "latitude") or title in ("pos", "position")
        for title in attributes
    )
