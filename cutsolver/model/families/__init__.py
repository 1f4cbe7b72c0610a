"""Seeded families of instances. The same family, size and seed always give the same network.

A family is a function whose parameters are its keywords and flags. `FAMILIES` lists them all.
"""

import inspect
from collections.abc import Callable
from typing import Unpack

from cutsolver.model.families.carriers import carriers
from cutsolver.model.families.for_rates import adhoc, d2d, gaussian, rooms, subbands, vehicles
from cutsolver.model.families.meshes import (
    lattice,
    mesh,
    packing,
    queues,
    shadowed,
    spread,
    weighted,
)
from cutsolver.model.families.separate_links import (
    POWER_RULES,
    connections,
    copies,
    demands,
    graph,
    pairs,
    planted,
    sparse,
    weighted_pairs,
)
from cutsolver.model.families.sites import sites
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import FamilyKeywords
from cutsolver.model.network.facts import in_linear_units
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import Placeholder, public, spelt_out
from cutsolver.runtime.arguments.validation import choose
from cutsolver.runtime.constants import MAX_NODES
from cutsolver.runtime.errors import unknown

FAMILIES: dict[str, Callable[..., Instance]] = {
    "mesh": mesh,
    "weighted": weighted,
    "queues": queues,
    "shadowed": shadowed,
    "spread": spread,
    "lattice": lattice,
    "pairs": pairs,
    "weighted-pairs": weighted_pairs,
    "sparse": sparse,
    "graph": graph,
    "planted": planted,
    "copies": copies,
    "connections": connections,
    "packing": packing,
    "demands": demands,
    "d2d": d2d,
    "subbands": subbands,
    "gaussian": gaussian,
    "adhoc": adhoc,
    "rooms": rooms,
    "vehicles": vehicles,
    "sites": sites,
    "carriers": carriers,
}
_BY_FAMILY = Placeholder("by family")


@public
@spelt_out(otherwise=_BY_FAMILY)
def generate(family: str, **parameters: Unpack[FamilyKeywords]) -> Instance:
    """A seeded instance, such as `generate("mesh", nodes=80, seed=3)`.

    docs/solving.md lists the families, and `cutsolver generate FAMILY --help` each one's keywords.
    """
    make = FAMILIES[choose("family", family, FAMILIES)]
    known = inspect.signature(make).parameters
    given = {name: value for name, value in parameters.items() if value is not _BY_FAMILY}
    if "noise" in known:
        given = in_linear_units(given)
    for name, value in given.items():
        if name not in known:
            raise unknown(f"parameter of {family}", name, known)
        if name == "power":
            choose("power", value, POWER_RULES)
        elif name == "weights":
            choose("weights", value, ("equal", "uniform"))
        elif name == "seed":
            validation.whole(value, name)
        elif known[name].annotation is int:
            validation.whole(value, name, 1, MAX_NODES if name == "nodes" else MAX_NODES // 2)
        else:
            validation.number(value, name, positive=name != "sigma_db")
    return make(**given)
