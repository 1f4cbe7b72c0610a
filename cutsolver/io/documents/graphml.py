"""GraphML by its specification. NetworkX's reader drops defaults and nested graphs."""

from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.parsers import expat

from cutsolver.io import foreign
from cutsolver.io.documents.graphs import Edge, Graph
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.vocabulary import AXES, LINK_VALUES, MEASURES, meaning_of
from cutsolver.model.network.facts import BY_KEY
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.constants import MAX_NESTING
from cutsolver.runtime.errors import InputError, quote, unknown, warn

_OF_EDGES = (*(key for key in LINK_VALUES if not BY_KEY[key].shared), "link", *MEASURES)
"""The quantities that only an edge can have."""
_STRUCTURE = ("id", "source", "target", "directed", "edgedefault")
"""The XML attributes that are read."""


class _Key(NamedTuple):
    """The declaration of an attribute, to which <data> elements refer."""

    name: str
    domain: str
    """What has the attribute: 'graph', 'node', 'edge' or 'all'."""


@dataclass
class _Element:
    """An XML element that the parser has entered."""

    tag: str
    """Empty for an editor's own markup."""
    attributes: dict[str, str]
    data: dict[str, str] = field(default_factory=dict)
    """The values of its <data> children, by their keys' names."""
    text: list[str] = field(default_factory=list)
    nested: bool = False
    """Whether it holds a graph, or an editor's markup."""


def graphml_draft(text: str, options: ReadOptions) -> Draft:
    """The draft from the first graph of a document, or from the one that --variable names."""
    reader = _Reader(options.take("variable"), options.conflicts)
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler = reader.enter
    parser.EndElementHandler = reader.leave
    parser.CharacterDataHandler = reader.read_text
    parser.EntityDeclHandler = _refuse_entity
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
    """The XML parser's callbacks, which gather one graph with all that is nested in it."""

    def __init__(self, wanted: str | None, conflicts: bool) -> None:
        self._wanted = wanted
        self._conflicts = conflicts
        self._graph = Graph()
        self._open: list[_Element] = []  # From the root to the current element.
        self._keys: dict[str, _Key] = {}
        self._defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}
        self._graph_ids: list[str] = []
        self._in_chosen_graph = False
        self._drawn_positions: dict[str, dict[str, str]] = {}
        self._groups: list[str] = []  # The nodes that hold a graph.
        self._unused: Counter[str] = Counter()

    def enter(self, name: str, attributes: dict[str, str]) -> None:
        """Take a start tag, whose `name` may have a namespace in front."""
        tag = name.rpartition(" ")[2]
        inside = [element.tag for element in self._open]
        if len(inside) == MAX_NESTING:
            raise InputError(f"the XML is nested deeper than the limit of {MAX_NESTING} levels")
        if not inside and tag != "graphml":
            raise foreign.xml_refusal(tag)
        if "data" in inside or "default" in inside:
            self._enter_extension(tag, attributes)
            tag = ""
        elif tag == "key":
            self._declare_key(attributes)
        elif tag == "graph" and len(inside) == 1:
            self._enter_top_graph(attributes)
        elif tag == "graph":
            self._open[-1].nested = True
        elif tag == "node" and self._in_chosen_graph:
            self._graph.add_node(attributes.get("id", ""), {})
        elif inside and tag not in ("node", "edge", "data", "default", "desc", "endpoint"):
            self._unused[f"<{tag}>"] += 1
        self._open.append(_Element(tag, attributes))

    def read_text(self, text: str) -> None:
        if self._open and self._open[-1].tag in ("data", "default"):
            self._open[-1].text.append(text)

    def leave(self, _: str) -> None:
        element = self._open.pop()
        parent = self._open[-1] if self._open else element
        text = "".join(element.text).strip()
        if element.tag == "default" and parent.tag == "key" and text:
            self._keep_default(parent, text)
        elif element.tag == "data":
            self._keep_data(element, parent, text)
        elif element.tag == "graphml":
            self._graph.attributes = element.data | self._graph.attributes
        elif self._in_chosen_graph:
            self._keep(element)

    def finish(self) -> Graph:
        """The chosen graph, once the whole document is parsed."""
        if not self._graph_ids:
            raise InputError("this is not valid GraphML: it holds no graph")
        if self._wanted is not None and self._wanted not in self._graph_ids:
            raise unknown("--variable", self._wanted, self._graph_ids)
        if len(self._graph_ids) > 1 and self._wanted is None:
            warn(
                f"the further graphs {quote(self._graph_ids[1:], 200)} are not used; "
                "--variable picks a graph"
            )
        self._graph.attributes = self._defaults["graph"] | self._graph.attributes
        self._drop_mere_groups()
        if self._drawn_positions and not self._conflicts:
            self._fall_back_on_drawing()
        if self._unused:
            warn(f"not used: {', '.join(self._unused)}")
        return self._graph

    def _declare_key(self, attributes: dict[str, str]) -> None:
        key_id = attributes.get("id", "")
        yed_name = attributes.get("yfiles.type", key_id)
        name = attributes.get("attr.name", yed_name)
        self._keys[key_id] = _Key(name, attributes.get("for", "all"))

    def _enter_top_graph(self, attributes: dict[str, str]) -> None:
        graph_id = attributes.get("id", str(len(self._graph_ids) + 1))
        is_repeat = graph_id in self._graph_ids
        self._graph_ids.append(graph_id)
        chosen_id = self._wanted or self._graph_ids[0]
        self._in_chosen_graph = graph_id == chosen_id and not is_repeat

    def _enter_extension(self, tag: str, attributes: dict[str, str]) -> None:
        """Take an editor's own markup inside a value. yEd keeps its drawing there."""
        self._open[-1].nested = True
        owners = [element for element in self._open if element.tag in ("node", "edge")]
        if tag == "Geometry" and self._in_chosen_graph and owners and owners[-1].tag == "node":
            position = {axis: attributes.get(axis, "") for axis in "xy"}
            self._drawn_positions.setdefault(owners[-1].attributes["id"], position)

    def _keep_default(self, declaration: _Element, text: str) -> None:
        key = self._keys[declaration.attributes.get("id", "")]
        domain = "node" if self._conflicts and key.domain == "all" else _domain(key)
        defaults = self._defaults.get(domain, self._defaults["graph"])
        defaults[key.name] = text

    def _keep_data(self, element: _Element, owner: _Element, text: str) -> None:
        key_id = element.attributes.get("key", "")
        if key_id not in self._keys:
            raise InputError(f"this is not valid GraphML: the key {quote(key_id)} is not declared")
        title = self._keys[key_id].name
        if element.nested:
            self._unused[quote(title)] += 1
        elif text:
            first = owner.data.setdefault(title, text)
            if first != text:
                raise InputError(
                    f"{quote(title)} is given twice, as {quote(first)} and {quote(text)}"
                )

    def _keep(self, element: _Element) -> None:
        """Add a complete element of the chosen graph to it."""
        if element.tag == "node":
            node = element.attributes["id"]
            self._graph.nodes[node] = self._defaults["node"] | element.data
            if element.nested:
                self._groups.append(node)
        elif element.tag == "edge":
            self._keep_edge(element)
        elif element.tag == "graph" and len(self._open) == 1:
            self._graph.attributes = element.data
            self._in_chosen_graph = False
        else:
            for title in element.data:
                self._unused[f"{quote(title)} of a nested {element.tag}"] += 1
        if element.tag in ("graph", "node", "edge"):
            for name in element.attributes:
                if name not in _STRUCTURE and not name.startswith("parse."):
                    self._unused[quote(name)] += 1

    def _keep_edge(self, element: _Element) -> None:
        attributes = element.attributes
        if "directed" in attributes:
            directed = attributes["directed"].lower() in ("true", "1")
        else:
            directed = self._is_directed_by_default()
        data = self._defaults["edge"] | element.data
        edge = Edge(attributes.get("source", ""), attributes.get("target", ""), directed, data)
        self._graph.edges.append(edge)
        validation.limit_links(len(self._graph.edges))

    def _is_directed_by_default(self) -> bool:
        """The innermost graph that states a default decides."""
        for element in reversed(self._open):
            if element.tag == "graph" and "edgedefault" in element.attributes:
                return element.attributes["edgedefault"] == "directed"
        return False

    def _drop_mere_groups(self) -> None:
        graph = self._graph
        ends = {end for edge in graph.edges for end in (edge.source, edge.target)}
        for group in self._groups:
            if group not in ends and not _is_placed(graph.nodes[group]):
                warn(f"the node {quote(group)} only groups others, and is not used")
                del graph.nodes[group]

    def _fall_back_on_drawing(self) -> None:
        if any(map(_is_placed, self._graph.nodes.values())):
            return
        warn("the nodes have no coordinates, so those of the drawing are taken as metres")
        del self._unused["'nodegraphics'"]
        for node, attributes in self._graph.nodes.items():
            attributes |= self._drawn_positions.get(node, {})


def _quantity(title: str) -> str | None:
    meaning = meaning_of(title)
    return meaning.quantity if meaning else None


def _domain(key: _Key) -> str:
    """The kind of element that takes a key's default. One for all goes where it has a use."""
    if key.domain != "all":
        return key.domain
    quantity = _quantity(key.name)
    if quantity in _OF_EDGES:
        return "edge"
    return "node" if quantity in AXES else "graph"


def _is_placed(attributes: dict[str, str]) -> bool:
    return any(
        _quantity(title) in ("x", "latitude") or title in ("pos", "position")
        for title in attributes
    )
