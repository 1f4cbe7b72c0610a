"""The model of one slot, and the shortcuts that its features permit.

Each shortcut lists the features under which it is right. A model with any other feature, such as
one that is added later, takes the general path: the verifier and the methods of `solve`.
`features in allowed` says that all of the features are allowed.
"""

from dataclasses import replace

from cutsolver.model.features import PLAIN, F
from cutsolver.model.model import Model
from cutsolver.model.objectives import WEIGHT

_DESCRIBED_BY_LOADS = PLAIN | F.SHANNON | F.TABLE
_NO_STRICTER_THAN_LOADS = _DESCRIBED_BY_LOADS | F.POWER_CONTROL | F.CHANNELS


def slot_of(model: Model) -> Model:
    """The problem of choosing one slot of a schedule, with rates that leave the bandwidth out."""
    return replace(model, bandwidth=None, objective=WEIGHT, is_schedule=False)


def loads_are_exact(slot: Model) -> bool:
    """Whether the feasible sets are just those that the loads allow.

    Then bounds may rest on the loads: links that conflict there never share a slot.
    """
    return slot.features in _DESCRIBED_BY_LOADS


def loads_suffice(slot: Model) -> bool:
    """Whether any set that the loads allow is feasible, on the first channel and at full power.

    Then slots may be built from the loads, though more channels or lower powers may allow others.
    """
    return slot.features in _NO_STRICTER_THAN_LOADS
