"""Formats that are not read, told by name, with what to save instead."""

import re

from cutsolver.runtime.errors import InputError

_TABLE = "save the table as CSV"
_NODES = "save the nodes as a CSV file with the header id,x,y"
_ARRAY = "save the array with numpy.save"
_GRAPH = "save the graph as GraphML"
_POINTS = "save the points as GeoJSON"
_UNPACK = "unpack it first, or compress it with gzip"

# Each entry has a sign of the format, what the format is, and the advice. The sign is a pattern
# for the first bytes or lines, the root of an XML document, or how a member of a zip archive ends.
_BINARY = (
    (
        rb"\xd0\xcf\x11\xe0",
        "an old or encrypted Office file",
        "save it as .xlsx without a password, or as CSV",
    ),
    (rb"PAR1.*PAR1$|PAR1\x15", "a Parquet file", _TABLE),
    (rb"ARROW1\0|FEA1\0", "an Arrow or Feather file", _TABLE),
    (rb"SQLite format 3", "an SQLite database", _TABLE),
    (rb"%PDF-", "a PDF document", _TABLE),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", _NODES),
    (
        rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar[\0 ]",
        "an archive",
        _UNPACK,
    ),
    (rb"\0\0\x27\x0a", "a shapefile", _POINTS),
    (rb"CDF[\x01\x02\x05]", "a classic NetCDF file", "save it as NetCDF-4, or " + _ARRAY),
    (rb"RD[XA]\d\n|X\n\0\0\0", "an R data file", _TABLE),
    (
        rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\n\r\r\n.{4}\x4d\x3c",
        "a packet capture",
        "save a CSV file with the header src,dst,rssi",
    ),
)
_TEXT = (
    (r"^\s*\$node_\(\d+\) set [XYZ]_|^\s*\$ns_? ", "an ns-2 script", _NODES),
    (r"^\s*EDGE_WEIGHT_SECTION", "a TSPLIB file without points", _NODES),
    (r"^\s*graph\s*\[", "a GML graph", _GRAPH),
    (r"^\s*(strict\s+)?(di)?graph\b[^\n,;]*\{", "a Graphviz graph", _GRAPH),
    (r"^\*[Vv]ertices\s+\d", "a Pajek graph", _GRAPH),
    (r"^p [a-z]+ \d", "a DIMACS file of another kind than 'p edge'", _GRAPH),
    (r"^\?SNDlib", "an SNDlib network", _NODES + ", and its links and demands as tables"),
    (r"^\[(General|Config \w+)\]|^\*\*?\.[\w\[\]*.]+\s*=", "an OMNeT++ configuration", _NODES),
    (r"^[\w-]+:[ \t]*\n\s*(- |\w+: )|^- \{?\w+: ", "a YAML document", "save it as JSON"),
    (r"^\s*\w+\s*=\s*(\w+\.\w+\()?\[", "a script", _ARRAY + ", or as .mat"),
)
_XML = {
    "simconf": ("a Cooja simulation", _NODES),
    "kml": ("a KML map", _POINTS),
    "gpx": ("a GPX file", _POINTS),
    "osm": ("an OpenStreetMap extract", _POINTS),
    "gexf": ("a GEXF graph", _GRAPH),
    "html": ("a web page", _TABLE),
    "workbook": ("an XML spreadsheet", "save it as .xlsx or CSV"),
}
_ZIPPED = (
    ("content.xml", "an OpenDocument file", "save it as .xlsx or CSV"),
    ("workbook.bin", "a binary Excel workbook", "save it as .xlsx or CSV"),
    ("data.pkl", "a PyTorch file", _ARRAY),
    ("document.xml", "a Word document", _TABLE),
    (".kml", "a KMZ map", _POINTS),
    (".iwa", "a Numbers document", "export it as .xlsx or CSV"),
)


def refuse_binary(data: bytes) -> None:
    if data[:1] == b"\x80":
        raise InputError(f"this is a pickle, which is never loaded; {_ARRAY}")
    for signature, what, advice in _BINARY:
        if re.match(signature, data[:600], re.DOTALL):
            raise _refusal(what, advice)


def refuse_text(head: str) -> None:
    for pattern, what, advice in _TEXT:
        if re.search(pattern, head[:5000], re.MULTILINE):
            raise _refusal(what, advice)


def xml_refusal(root: str) -> InputError:
    """The error for an XML document that is not GraphML."""
    if root.lower() in _XML:
        what, advice = _XML[root.lower()]
        return _refusal(what, advice)
    return _refusal(f"XML with the root <{root[:40]}>", f"{_GRAPH}, or {_NODES}")


def zip_refusal(members: list[str]) -> InputError:
    """The error for a zip archive that holds neither arrays nor a workbook."""
    for ending, what, advice in _ZIPPED:
        if any(member.endswith(ending) for member in members):
            return _refusal(what, advice)
    return _refusal("a zip archive but no .npz or .xlsx", _UNPACK)


def _refusal(what: str, advice: str) -> InputError:
    return InputError(f"this is {what}, a format that cutsolver does not read; {advice}")
