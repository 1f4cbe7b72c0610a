"""What a reader found in a file, before it is joined into a network."""

from dataclasses import dataclass, field

from cutsolver.io.fields import conflict_tables
from cutsolver.io.options import Fields, ReadOptions
from cutsolver.io.tables.table import Table
from cutsolver.io.vocabulary import Meaning, kind_of
from cutsolver.model.network.conflicts import Conflicts
from cutsolver.runtime.errors import InputError, quote


@dataclass
class Draft:
    """What a reader returns: the parts of a network that a file holds, each of them optional."""

    fields: Fields = field(default_factory=dict)
    """Keywords for `Instance` that need no more work."""
    header: Table | None = None
    """One row of values for the whole network, such as a graph's own attributes."""
    nodes: Table | None = None
    edges: Table | None = None
    """A row for each pair of nodes: links, or *measurements* if the gains come from these rows.

    With measurements, the links are by default all pairs that meet the threshold. A column `link`
    of truth values picks them instead.
    """
    assumed: tuple[str, ...] = ()
    """Which of 'power', 'noise' and 'threshold' take a customary value if nothing gives one."""
    graph: bool = False
    """Whether it came from a graph, whose x and y may be a mere drawing."""

    @property
    def conflicts(self) -> bool:
        """Whether this is a conflict graph, whose `fields` are complete."""
        return isinstance(self.fields.get("matrix"), Conflicts)

    @classmethod
    def of(cls, table: Table, options: ReadOptions) -> "Draft":
        """The draft of a file that is one table, of nodes or of edges."""
        kind = kind_of(Meaning(column.quantity or "") for column in table.columns)
        if kind == "links" and options.conflicts:
            return cls(conflict_tables.graph_fields(None, table, options))
        if kind == "links":
            raise InputError(
                "this table of links has no positions or gains; "
                "give the table of nodes as the file, and this one with --links; "
                "or, for a conflict graph, pass --edges conflicts"
            )
        if kind is None:
            titles = quote([column.title for column in table.columns], 200)
            raise InputError(
                f"the {table.noun}s {titles} hold neither x and y, nor latitude and longitude, "
                "nor a sender and a receiver; rename them"
            )
        return cls(nodes=table) if kind == "nodes" else cls(edges=table.both_ways())
