"""The methods for channels that share radios, power budgets or the senders' costs.

Every problem lists them, so they import their algorithms only when they run.
"""

from collections.abc import Iterator

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads

_WATER_FILLING_ROUNDS = 100
"""It mostly settles far sooner. Under strong interference it may never do so."""


def exact(tracker: Tracker, _: Loads) -> Iterator[None]:
    """Branch-and-price, with prices on radios, powers and rates."""
    from cutsolver.branch_and_price.carriers.tree import CarrierTree
    from cutsolver.methods.channels import price

    if not tracker.finished:
        yield from CarrierTree(tracker, price).steps()


def water_filling(tracker: Tracker, _: Loads) -> None:
    """The baseline of Yu, Ginis and Cioffi (2002)."""
    from cutsolver.branch_and_price.carriers.water_filling import water_filling

    water_filling(tracker, _WATER_FILLING_ROUNDS)
