"""GraphML, read by NetworkX once its shape has been checked."""

from xml.parsers import expat

from cutsolver.formats.options import Fields
from cutsolver.network.graph_attributes import graph_fields
from cutsolver.support import validation
from cutsolver.support.constants import MAX_NESTING
from cutsolver.support.errors import InputError, quote


def graphml_fields(text: str) -> Fields:
    import networkx

    text = text.lstrip()
    _check_shape(text)
    try:
        graph = networkx.parse_graphml(text)
    except Exception as error:  # NetworkX lets KeyError, ValueError and others through.
        raise InputError(f"this is not valid GraphML ({quote(str(error), 120)})") from None
    return graph_fields(graph)


def _check_shape(text: str) -> None:
    """Stream through once, to refuse what would blow up in a tree."""
    parser, depth, nodes = expat.ParserCreate(), 0, set()

    def enter(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_NESTING:
            raise InputError(f"the XML is nested deeper than the limit of {MAX_NESTING} levels")
        if tag == "node":
            if attributes.get("id") in nodes:
                raise InputError(f"the node id {quote(attributes.get('id'))} is repeated")
            nodes.add(attributes.get("id"))
            validation.limit_nodes(len(nodes))

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_entity(*_: object) -> None:
        raise InputError("XML entity declarations are not allowed")

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"broken XML: {error}") from None
    except InputError as error:
        raise InputError(f"line {parser.CurrentLineNumber}: {error}") from None
