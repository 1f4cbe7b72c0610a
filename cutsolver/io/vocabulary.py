"""The names under which people write each column or attribute, and the tables that they make."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from cutsolver.model.network.facts import FACTS, LINK_FACTS
from cutsolver.model.network.gains import LAW_KEYS


class Meaning(NamedTuple):
    quantity: str
    unit: str | None = None
    rank: int = 0
    """Of several names for one quantity the lowest is used, and only a tie is an error."""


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
_LENGTH, _ANGLE, _WATTS = "m | km cm mm ft deg", "deg |", "w mw dbm | dbw"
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
_UNITS = {"watts": _WATTS, "ratio": "db | linear", "rate": _RATE, "": ""}
_SYNONYMS = {
    "power": "txpower | transmitpower transmissionpower ptx txpwr",
    "min_power": "mintxpower",
    "noise": "noisefloor | noisepower",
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
    "signaldbm": Meaning("rssi", "dbm", 9),
    "pathlossexponent": Meaning("exponent", None, 1),
    **{word: Meaning("sender", None, 1) for word in ("node1", "nodea", "origin")},
    **{word: Meaning("receiver", None, 1) for word in ("node2", "nodeb")},
}
REMARKED_RANK = 99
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
    """A coordinate may have a remark in brackets, as in 'z (ceiling)'."""
    known, parts = _meanings().get(flattened(title)), _REMARKED.fullmatch(title)
    if known or not parts or _OTHER_UNITS.fullmatch(flattened(parts[2])):
        return known
    bare = _meanings().get(flattened(parts[1]))
    is_axis = bare and bare.quantity.rpartition("_")[2] in AXES
    return bare._replace(rank=REMARKED_RANK) if bare and is_axis else None


def names_two_kinds(titles: Iterable[str]) -> bool:
    """Whether two ends are called by their roles, as `AP` and `Client` are."""
    words = set(map(flattened, titles))
    return all(words & set(roles.split()) for roles in _ROLES.values())


def meanings_of(titles: list[str]) -> list[Meaning | None]:
    """As `meaning_of`, but `tx` and `rx` are coordinates where `ty` and `ry` stand beside them."""
    words, meanings = list(map(flattened, titles)), list(map(meaning_of, titles))
    quantities = {meaning.quantity for meaning in meanings if meaning}
    settled = {} if "receiver_y" in quantities and "ry" in words else {"rx": Meaning("receiver")}
    if "ty" in words and "sender_x" not in quantities:
        settled |= {f"t{axis}": Meaning(f"sender_{axis}") for axis in "xyz"}
    roles = {w: Meaning(end) for end, own in _ROLES.items() for w in own.split() if w in words}
    if len(set(roles.values())) == len(roles) == 2 and not quantities & {*ENDS, "x", "latitude"}:
        settled |= roles
    return [settled.get(word, meaning) for word, meaning in zip(words, meanings, strict=True)]


def kind_of(meanings: Iterable[Meaning | None]) -> str | None:
    given = {meaning.quantity for meaning in meanings if meaning}
    if given >= {"sender_x", "receiver_x"} or given >= {"sender_latitude", "receiver_latitude"}:
        return "pairs"
    if given >= set(ENDS):
        return "measurements" if given & set(MEASURES) else "links"
    if given >= {"x", "y"} or given >= {"latitude", "longitude"}:
        return "nodes"
    return None


def _ranked(listing: str) -> Iterator[tuple[str, int]]:
    usual, _, rarer = listing.partition("|")
    yield from ((word, 0) for word in usual.split())
    yield from ((word, rank) for rank, word in enumerate(rarer.split(), 1))


@cache
def _meanings() -> dict[str, Meaning]:
    known = _OTHERS | {
        word + unit: Meaning(quantity, unit or None, rank + unit_rank)
        for quantity, (words, units) in _WORDS.items()
        for word, rank in _ranked(words)
        for unit, unit_rank in [("", 0), *_ranked(units)]
    }
    axes = [(word, meaning) for word, meaning in known.items() if meaning.quantity in AXES]
    for number, (end, words) in enumerate(_END_WORDS.items(), 1):
        for word in words.split():
            known |= {word + tail: Meaning(end) for tail in ("", "id", "node")}
        for axis, (quantity, unit, rank) in axes:
            spellings = (
                [axis[0] + str(number) + axis[1:]] if axis[0] in "xyz" else [f"{axis}{number}"]
            )
            for word in (*words.split(), _ROLES[end].split()[0]):
                spellings += [word + axis, axis + word, axis[0] + word + axis[1:]]
            known |= dict.fromkeys(spellings, Meaning(f"{end}_{quantity}", unit, rank))
    return known
