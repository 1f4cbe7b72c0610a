"""The options of a reader, checked; and a NetworkX graph as the keywords of an instance."""

import os
from dataclasses import fields as dataclass_fields
from dataclasses import replace
from typing import Any

from cutsolver.io.documents.graphs import networkx_graph
from cutsolver.io.fields.assembly import Assembly
from cutsolver.io.options import FACT_OPTIONS, Fields, ReadOptions
from cutsolver.io.rate_steps import read_steps
from cutsolver.model.network.power_budgets import budget_entry, budgets_of
from cutsolver.model.network.rate_table import checked_table
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.errors import unknown

_FIELD_NAMES = [field.name for field in dataclass_fields(ReadOptions) if field.init]
FILE_OPTIONS = tuple(name for name in _FIELD_NAMES if name != "facts")
"""The keywords of `read` that do not follow from the table of facts."""
READ_OPTIONS = (*FACT_OPTIONS, *FILE_OPTIONS)


def read_options(options: dict[str, Any]) -> ReadOptions:
    """The keywords of `read`, checked, and with a rate table loaded from its file."""
    for name in options:
        if name not in READ_OPTIONS:
            raise unknown("option", name, READ_OPTIONS)
    facts = {name: options[name] for name in FACT_OPTIONS if name in options}
    if facts.get("power_budgets") is not None:  # As plain data, which a run's record can hold.
        facts["power_budgets"] = tuple(map(budget_entry, budgets_of(facts["power_budgets"])))
    others = {name: value for name, value in options.items() if name not in facts}
    checked = ReadOptions(facts, **others)
    table = checked.rate_table
    if table is None:
        return checked
    if isinstance(table, str | os.PathLike):
        table = read_steps(validation.path(table, "--rate-table"), checked)
    # The steps, and not their file: a worker has no file, and a changed table is a changed job.
    return replace(checked, rate_table=checked_table(table))


def graph_fields(graph: Any, stated: Fields) -> Fields:
    """The keywords for `Instance` from a NetworkX graph. The caller has `stated` some itself."""
    # Only which of them are stated matters here, and Instance checks their values.
    given = {key: 1 for key in ("exponent", "noise", "threshold") if stated.get(key) is not None}
    options = read_options(given | {"edges": stated.get("edges")})
    draft = networkx_graph(graph).draft(options)
    if options.conflicts:
        return draft.fields
    return Assembly(draft, listed=None, wanted=set(), options=options).finish()
