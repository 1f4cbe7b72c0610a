"""The one entry point for input. It recognises a format by its content, never by its name."""

import os
import re
from dataclasses import fields as dataclass_fields
from dataclasses import replace
from typing import Any

from cutsolver.formats import array_files, files, matrices, measurements, node_and_link_tables
from cutsolver.formats.files import Source
from cutsolver.formats.graphml import graphml_fields
from cutsolver.formats.native import native_fields
from cutsolver.formats.options import Fields, ReadOptions, flag
from cutsolver.formats.rate_steps import read_steps
from cutsolver.formats.sheet import Sheet
from cutsolver.formats.text import decode, parse_json
from cutsolver.network.flows import checked_flows
from cutsolver.network.gains import LAW_KEYS
from cutsolver.network.graph_attributes import graph_fields
from cutsolver.network.instance import Instance
from cutsolver.network.internal import details
from cutsolver.network.rate_table import checked_table
from cutsolver.support import validation
from cutsolver.support.errors import InputError, located, unknown, warn

READ_OPTIONS = tuple(option.name for option in dataclass_fields(ReadOptions) if option.init)

_K7 = re.compile(r'\s*"?\{.*\}"?[ \t,;]*\n\s*[^\s{}\[\]].*rssi', re.IGNORECASE)
_TOSSIM = re.compile(
    r'^[ \t]*"?(gain|noise)"?([ \t,;]+[^\s,;]+){2}[ \t,;]+"?[-+.\d\u2212]', re.IGNORECASE | re.M
)


def read(source: Any, **options: Any) -> Instance:
    """Read a network from a path, from standard input ('-'), or from a NetworkX graph.

    The keywords are the command line's input flags: `threshold_db`, `noise_dbm`, `power_dbm`,
    `exponent`, `rows`, `values`, `over`, `links` and the others in docs/formats.md.
    """
    given = read_options(options)
    if hasattr(source, "is_directed"):
        return build(graph_fields(source), given, "", "graph")
    source = validation.path(source, "the source, if it is no NetworkX graph,")
    with located(files.label(source)):
        fields = parse(array_files.read_screened(source, given), given)
    instance = build(fields, given, files.label(source), files.stem(source))
    if given.unused():
        warn(f"{files.label(source)}: {', '.join(given.unused())} does not apply to this format")
    return instance


def read_options(options: dict[str, Any]) -> ReadOptions:
    for name in options:
        if name not in READ_OPTIONS:
            raise unknown("option", name, READ_OPTIONS)
    given = ReadOptions(**options)
    if isinstance(table := given.rate_table, str | os.PathLike):
        table = read_steps(validation.path(table, "--rate-table"), given)
    # The steps, and not their file: a worker has no file, and a changed table is a changed job.
    return given if table is None else replace(given, rate_table=checked_table(table))


def parse(data: bytes, options: ReadOptions) -> Fields:
    if array_files.is_array_file(data):
        array = matrices.square(array_files.load_array(data, options), options)
        if array.ndim == 3 and len(array) != 1:
            raise InputError(f"this is a stack of {len(array):,} matrices; `compare` takes those")
        return matrices.matrix_fields(array.reshape(array.shape[-2:]), options)
    if data[:1] == b"\x80":
        raise InputError("this is a pickle, which is never loaded; save the array with numpy.save")
    text = decode(data, options.take("encoding") or _declared_encoding(data))
    head = text.lstrip()[:100_000]
    if not head:
        raise InputError("the file is empty")
    if _K7.match(head):
        return measurements.k7_fields(text, options)
    if head[0] == "{" or re.match(r'\[\s*[\[\]{"\d-]', head):
        return native_fields(parse_json(text), options.overrides())
    if re.match(r"<(\?xml|!|graphml)", head):
        return graphml_fields(text)
    if _TOSSIM.search(head[:5000]):
        return measurements.tossim_fields(text, options)
    sheet = Sheet(text, options)
    if not sheet.head:
        raise InputError("the file has only empty cells")
    return node_and_link_tables.table_fields(sheet, options) or matrices.text_matrix_fields(
        sheet, options
    )


def build(fields: Fields, options: ReadOptions, label: str, name: str) -> Instance:
    """The instance, with the caller's values in place of the file's."""
    overrides = options.overrides()
    fields = {"name": name} | fields
    if (links := options.take("links")) is not None:
        fields = _with_links(fields, links, options)
    if isinstance(flows := options.take("flows"), str | os.PathLike):
        fields = fields | _flows(validation.path(flows, "--flows"), _ids(fields), options)
    elif flows is not None:
        fields = fields | {"flows": flows}
    with located(label):
        if "matrix" in fields and (law := sorted(overrides.keys() & LAW_KEYS)):
            if fields.get("positions") is None:
                raise InputError(f"{flag(law[0])} needs positions, not a matrix")
            del fields["matrix"]
        instance = Instance(**(fields | overrides))
    details(instance).source = label
    return instance


def _ids(fields: Fields) -> list[str]:
    count = len(fields["matrix" if "matrix" in fields else "positions"])
    return fields.get("ids") or [str(node) for node in range(count)]


def _flows(source: Source, ids: list[str], options: ReadOptions) -> Fields:
    with located(files.label(source)):
        text = decode(files.read_bytes(source), options.take("encoding"))
        if text.lstrip().startswith(("[", "{")):
            listed = parse_json(text)
            listed = listed.get("flows") if isinstance(listed, dict) else listed
            return {"flows": checked_flows(listed, dict.fromkeys(ids, 0))}
        if not (sheet := Sheet(text, options)).head:
            raise InputError("the file is empty")
        table = node_and_link_tables.link_table(sheet, third="demand")
        return node_and_link_tables.flow_fields(table, ids)


def _with_links(fields: Fields, source: Source, options: ReadOptions) -> Fields:
    ids = _ids(fields)
    with located(files.label(source)):
        sheet = Sheet(decode(files.read_bytes(source), options.take("encoding")), options)
        if not sheet.head:
            raise InputError("the file is empty")
        listed = node_and_link_tables.link_fields(
            node_and_link_tables.link_table(sheet), ids, options
        )
    # What belonged to the file's own links goes with them.
    own = {"weights", "demands"} | (
        {"threshold"} if isinstance(fields.get("threshold"), list) else set()
    )
    return {key: value for key, value in fields.items() if key not in own} | listed


def _declared_encoding(data: bytes) -> str | None:
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", data[:200])
    named = declared[1].decode() if declared else ""
    # Bytes that we could match are not UTF-16, whatever they claim.
    return None if named.lower().startswith("utf") else named or None
