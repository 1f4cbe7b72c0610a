"""Solutions as users bring them: a result file, or a table of sender and receiver."""

from typing import Any

from cutsolver.formats import files
from cutsolver.formats.node_and_link_tables import link_table
from cutsolver.formats.options import ReadOptions
from cutsolver.formats.sheet import Sheet
from cutsolver.formats.text import decode, parse_json
from cutsolver.state.result import RESULT_FORMAT
from cutsolver.support.errors import InputError, quote


def read_solution(source: files.Source, options: ReadOptions) -> dict[str, Any]:
    """The solution in the shape of `Result.to_dict`. A table's links also carry their `line`."""
    text = decode(files.read_bytes(source), options.take("encoding"))
    if text.lstrip().startswith(("{", "[")):
        document = parse_json(text)
        if isinstance(document, list):
            return {"links": document}
        if document.get("format", RESULT_FORMAT) != RESULT_FORMAT:
            raise InputError(
                f"format is {quote(document['format'])}, but a solution is a {RESULT_FORMAT!r}"
            )
        return dict(document)
    if not text.strip():
        raise InputError("the file is empty")
    table = link_table(Sheet(text, options), quiet=True)
    columns: dict[str, list[Any]] = {end: table.texts(end) for end in ("sender", "receiver")}
    columns["line"] = table.lines
    for name in ("power", "channel"):
        if name in table:
            columns[name] = table.numbers(name, least=0).tolist()
    rows = zip(*columns.values(), strict=True)
    return {"links": [dict(zip(columns, row, strict=True)) for row in rows]}
