"""The titles that people give to columns and attributes, and the kinds of table that they make.

A title is looked up without its case, spaces and brackets, as a word and perhaps a unit: 'Tx Power
(dBm)' is 'txpower' and 'dbm'. A new synonym goes into `_WORDS`, or for a fact into `_SYNONYMS`.

A *fact* is a value that a user states for the network, a node or a link, such as power or weight.
A new one is declared in `model/network/facts.py`, which lists what else it needs. Its title is then
known here, `fields/radio.py` or `fields/links.py` reads its column, and `writing.py` writes it.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from cutsolver.model.network.facts import FACTS, LINK_FACTS
from cutsolver.model.network.gains import LAW_KEYS


class Meaning(NamedTuple):
    """What a column's title says that it holds."""

    quantity: str
    """Our name for it, such as 'x', 'sender', 'sender_x' or a fact's key."""
    unit: str | None = None
    precedence: int = 0
    """Of several columns for one quantity the one with the lowest number is used.

    A usual title has 0, a rarer one more, and what the format itself makes sure less than 0.
    Columns that tie are merged, and it is an error if two of them fill the same row.
    """


SETTLED_PRECEDENCE = -3
"""Of a column that the format itself gives, such as the ids of a graph's nodes."""
POSITION_PRECEDENCE = -2
"""Of a coordinate from a list under `pos` or `position`."""
GRAPH_NAME_PRECEDENCE = -1
"""Of a graph's attribute with exactly our name."""
REMARKED_PRECEDENCE = 99
"""Of a coordinate with a remark, as in 'z (ceiling)'."""


ENDS = ("sender", "receiver")
AXES = ("x", "y", "z", "latitude", "longitude")
MEASURES = ("gain", "loss", "rssi")
LINK_VALUES = tuple(fact.key for fact in LINK_FACTS if fact.in_tables and fact.is_number)
"""The numbers that a table may give for each link."""

_END_WORDS = {
    "sender": "sender source src from tx transmitter s",
    "receiver": "receiver destination dst dest to rx target r",
}
_ROLES = {
    "sender": "ap apid apname accesspoint bs basestation",
    "receiver": "client clientid clientname sta station ue user",
}
"""These are ends only side by side: alone, `AP` is a node's id."""
# Before the bar stand the usual words and units, and behind it those that yield to them.
_LENGTH = "m | km cm mm ft deg"
_ANGLE = "deg |"
_WATTS = "w mw dbm | dbw"
_RATE = " ".join(size + word for size in ("", *"kmg") for word in ("bps", "bits", "bs"))
_WORDS = {
    "id": (
        "id node nodeid nodename linkid | mote moteid nodeno nodenum nodenumber sensor sensorid "
        "device deviceid station stationid ap apid uid uuid vertex",
        "",
    ),
    "name": ("name label", ""),
    "x": (
        "x posx xpos xcoord easting | "
        "xlocation locationx xloc xposition positionx xcoordinate coordx",
        _LENGTH,
    ),
    "y": (
        "y posy ypos ycoord northing | "
        "ylocation locationy yloc yposition positiony ycoordinate coordy",
        _LENGTH,
    ),
    "z": (
        "z posz zpos height altitude alt | "
        "zcoord zlocation locationz zloc zposition positionz zcoordinate coordz",
        _LENGTH,
    ),
    "latitude": ("latitude lat", _ANGLE),
    "longitude": ("longitude lon lng long", _ANGLE),
    "link": ("link | islink", ""),
    "gain": ("gain | pathgain channelgain value", "db linear | amplitude"),
    "loss": ("pathloss | attenuation", "db"),
    "rssi": ("rssi meanrssi | avgrssi rssimean rssiavg rss rxpower receivedpower", "dbm db"),
    **{key: (key.replace("_", ""), "") for key in LAW_KEYS},
}
"""For each quantity, its words and its units. The facts are added below."""
_UNITS = {"watts": _WATTS, "ratio": "db | linear", "rate": _RATE, "": ""}
_SYNONYMS = {
    "power": "txpower | transmitpower transmissionpower ptx txpwr",
    "min_power": "mintxpower",
    "noise": "noisefloor | noisepower",
    "broadcast": "broadcasts",
    "cost": "| sitecost",
    "radios": "| numradios radiocount",
    "threshold": "| sinrthreshold snrthreshold minsinr",
}
"""Further names of a fact's column, beside its key."""
_WORDS |= {
    fact.key: (f"{fact.key.replace('_', '')} {_SYNONYMS.get(fact.key, '')}", _UNITS[fact.unit])
    for fact in FACTS
    if fact.in_tables
}
QUANTITIES = tuple(_WORDS)
_OTHERS = {
    **{f"demand{unit}": Meaning("demand", None, 1) for unit in ("slots", "packets")},
    "lossdb": Meaning("loss", "db"),
    "signaldbm": Meaning("rssi", "dbm", 9),  # Yields to the titles that say RSSI.
    "pathlossexponent": Meaning("exponent", None, 1),
    **{word: Meaning("sender", None, 1) for word in ("node1", "nodea", "origin")},
    **{word: Meaning("receiver", None, 1) for word in ("node2", "nodeb")},
}
"""Whole titles that are not a word and a unit."""
_REMARKED = re.compile(r"(.+?)\s*[(\[](.+)[)\]]\s*")
_OTHER_UNITS = re.compile(
    r"mi(les?)?|n?mi?|y(ar)?ds?|in(ch(es)?)?|f(ee|oo)t|rad(ians?)?|[uμdk]m|px"
)


def flattened(title: str) -> str:
    """A name without its case, spaces and brackets."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", title).lower())


def is_missing(cell: str) -> bool:
    """As people and programs write that there is no value."""
    return cell.lower() in ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-")


def meaning_of(title: str) -> Meaning | None:
    """What a title means, or None. A coordinate may have a remark, as in 'z (ceiling)'."""
    meaning = _meanings().get(flattened(title))
    if meaning is not None:
        return meaning
    parts = _REMARKED.fullmatch(title)
    if parts is None:
        return None
    name, remark = parts.groups()
    if _OTHER_UNITS.fullmatch(flattened(remark)):  # To drop 'miles' would misread the numbers.
        return None
    bare = _meanings().get(flattened(name))
    if bare is None or bare.quantity.rpartition("_")[2] not in AXES:
        return None
    return bare._replace(precedence=REMARKED_PRECEDENCE)


def names_two_kinds(titles: Iterable[str]) -> bool:
    """Whether two ends are called by their roles, as `AP` and `Client` are."""
    words = set(map(flattened, titles))
    return all(words & set(roles.split()) for roles in _ROLES.values())


def meanings_of(titles: list[str]) -> list[Meaning | None]:
    """The meaning of each title of one header, where some depend on their neighbours."""
    words = [flattened(title) for title in titles]
    meanings = [meaning_of(title) for title in titles]
    quantities = {meaning.quantity for meaning in meanings if meaning}
    in_context: dict[str, Meaning] = {}
    # `tx` and `rx` are the two ends, but are coordinates where `ty` and `ry` stand beside them.
    if "ry" not in words or "receiver_y" not in quantities:
        in_context["rx"] = Meaning("receiver")
    if "ty" in words and "sender_x" not in quantities:
        in_context |= {f"t{axis}": Meaning(f"sender_{axis}") for axis in "xyz"}
    if quantities.isdisjoint({*ENDS, "x", "latitude"}):
        in_context |= _ends_by_role(words)
    return [in_context.get(word, meaning) for word, meaning in zip(words, meanings, strict=True)]


def _ends_by_role(words: list[str]) -> dict[str, Meaning]:
    """The two ends, if the words hold exactly one role of each, as `AP` and `Client` are."""
    ends = {}
    for end, roles in _ROLES.items():
        present = [role for role in roles.split() if role in words]
        if len(present) != 1:
            return {}
        ends[present[0]] = Meaning(end)
    return ends


def kind_of(meanings: Iterable[Meaning | None]) -> str | None:
    """The kind of table that such columns make, or None.

    'pairs' has the coordinates of both ends of a link in each row; 'measurements' two ends and a
    gain, loss or RSSI; 'links' just two ends; and 'nodes' one position.
    """
    present = {meaning.quantity for meaning in meanings if meaning}
    if present >= {"sender_x", "receiver_x"} or present >= {"sender_latitude", "receiver_latitude"}:
        return "pairs"
    if present >= set(ENDS):
        return "measurements" if present & set(MEASURES) else "links"
    if present >= {"x", "y"} or present >= {"latitude", "longitude"}:
        return "nodes"
    return None


def _with_precedence(listing: str) -> Iterator[tuple[str, int]]:
    """Each word of a listing with its precedence: 0 before the bar, and 1, 2, ... behind it."""
    usual, _, rarer = listing.partition("|")
    yield from ((word, 0) for word in usual.split())
    yield from ((word, precedence) for precedence, word in enumerate(rarer.split(), 1))


@cache
def _meanings() -> dict[str, Meaning]:
    """The meaning of every flattened title that we know."""
    meanings = dict(_OTHERS)
    for quantity, (words, units) in _WORDS.items():
        for word, precedence in _with_precedence(words):
            meanings[word] = Meaning(quantity, None, precedence)
            for unit, unit_precedence in _with_precedence(units):
                meanings[word + unit] = Meaning(quantity, unit, precedence + unit_precedence)

    axes = {title: meaning for title, meaning in meanings.items() if meaning.quantity in AXES}
    for end, words in _END_WORDS.items():
        for word in words.split():
            meanings |= {word + tail: Meaning(end) for tail in ("", "id", "node")}
        for axis, meaning in axes.items():
            at_end = meaning._replace(quantity=f"{end}_{meaning.quantity}")
            meanings |= dict.fromkeys(_titles_at_end(axis, end), at_end)
    return meanings


def _titles_at_end(axis: str, end: str) -> list[str]:
    """The titles for one end's coordinate: from 'xkm' come 'x1km', 'txxkm', 'xtxkm' and more."""
    number = ENDS.index(end) + 1
    initial, rest = axis[0], axis[1:]
    titles = [f"{initial}{number}{rest}" if initial in "xyz" else f"{axis}{number}"]
    usual_role = _ROLES[end].split()[0]
    for word in (*_END_WORDS[end].split(), usual_role):
        titles += [word + axis, axis + word, initial + word + rest]
    return titles
