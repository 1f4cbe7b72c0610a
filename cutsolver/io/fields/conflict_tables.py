"""A conflict graph from a table of its edges, and perhaps one of its vertices."""

import numpy as np

from cutsolver.io.fields import links
from cutsolver.io.fields.node_ids import in_natural_order
from cutsolver.io.options import Fields, ReadOptions
from cutsolver.io.tables.table import Table
from cutsolver.io.vocabulary import ENDS
from cutsolver.model.network.conflicts import conflict_fields
from cutsolver.model.network.identity import unified
from cutsolver.runtime.errors import InputError


def graph_fields(vertices: Table | None, edges: Table, options: ReadOptions) -> Fields:
    """The keywords for `Instance`. Without a table of vertices, they are the ends of the edges."""
    if vertices is None:
        if not len(edges):
            raise InputError("the table of edges has no rows")
        ends = unified(*map(edges.texts, ENDS))
        ids = in_natural_order([vertex for pair in zip(*ends, strict=True) for vertex in pair])
    else:
        ids = vertices.texts("id")
        ends = links.known_ends(edges, set(ids))
    index = {vertex: place for place, vertex in enumerate(ids)}
    pairs = np.array([[index[vertex] for vertex in side] for side in ends]).T
    fields = conflict_fields(ids, pairs)
    edges.pass_over(edges.columns, "an edge only says that two vertices conflict")
    if vertices is not None:
        fields |= links.link_values(vertices, options) | links.pins(vertices)
        understood = [column for column in vertices.columns if column.quantity]
        vertices.pass_over(understood, "there is no radio")
        vertices.name_unused()
    return fields
