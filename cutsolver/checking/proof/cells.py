"""The argument for senders that broadcast or cost, by weights or table rates, on any channels.

`signals.py` makes the network's items and their lanes. The *value* of a set of items is the sum,
over the receivers, of the heaviest lane of the set that works, less the items' costs. Weights are
rounded up to whole units, and costs down. So no solution is worth more than its signals' value.

The certificate puts the items in an order, and claims a *rank* for each: no set of the items from
it on has a higher value. The first rank is then a bound. So is the sum of each receiver's heaviest
lane, and the lower of the two must not exceed `upper_bound`.

Ranks are checked from the last to the first, and may not fall on the way. A set that beats an
item's rank therefore holds that item, and `ranks.py` looks for a smallest such set. A lane that
works in a set works in each part of it that holds its item, which has two consequences:

- A set's value is at most the sum of the values of two parts. So if the chosen items go on with
  item k, the whole has at most their value plus k's rank, and chosen items of a negative value
  lead nowhere.
- An item whose own working lanes do not pay its cost is in no smallest set: without it, the value
  is no lower.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.proof import Refuted, channels, document
from cutsolver.checking.proof.document import MOST_UNITS, Argument, Search, listed, whole_number
from cutsolver.checking.proof.links import rounded
from cutsolver.checking.proof.ranks import Dolls
from cutsolver.checking.proof.signals import Cell
from cutsolver.checking.proof.whole import value_and_verdict
from cutsolver.model.features import ANY_CHANNELS, PLAIN, F
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.constants import MAX_CHANNELS
from cutsolver.runtime.errors import InputError, counted, quote

FORMAT = "cutsolver-cell-certificate/1"
CERTIFIED = PLAIN | F.TABLE | ANY_CHANNELS | F.BROADCAST | F.COSTS


def argument(claims: Any, instance: Instance) -> Argument:
    """Check a cell certificate, except for the search that proves its ranks."""
    document.require_counts(claims, instance)
    document.require_keys(claims, "upper_bound", "objective", "channels", "unit", "order", "ranks")
    document.require_keys(claims, "solution", "solution_channels")
    model = _stated_model(claims, instance)
    solution = channels.feasible_solution(claims, model)
    cell = Cell(model)
    unit = document.number(claims["unit"], "unit", math.ulp(0))
    dolls = Dolls(cell, _order(claims["order"], len(cell.items)), unit)
    ranks = _ranks(claims["ranks"], dolls.size)

    claimed = document.number(claims["upper_bound"], "upper_bound")
    bound = dolls.bound(max(ranks, default=0))
    if Fraction(claimed) < bound:
        raise Refuted(f"upper_bound is {claimed}, but only {rounded(bound, math.inf)} is shown")
    rates = set_verifier.rates(model, solution) if model.rated else None
    terms = set_verifier.terms_of_value(model.instance, solution, rates)
    value, optimal = value_and_verdict(cell.network, terms, claimed)
    problem = "the optimum at table rates" if model.rated else "the optimum"
    if model.channels > 1:
        problem += f" on {counted(model.channels, 'channel')}"
    return Argument(
        {"": Search(dolls.size, _prove(dolls, ranks))}, value, claimed, optimal, problem
    )


def _prove(dolls: Dolls, ranks: list[int]) -> Iterator[int]:
    """Check each rank, or raise `Refuted`. Now and then, yield how many are done."""
    for done, root in enumerate(reversed(range(dolls.size))):
        dolls.facts.rank[root] = ranks[root]
        for chosen in dolls.candidates(root):
            if len(chosen) and (value := dolls.served(chosen)[0]) > ranks[root]:
                raise Refuted(
                    f"ranks[{root}]: the rank {ranks[root]} is false: "
                    f"the items {dolls.order[chosen].tolist()} are worth {value}"
                )
            yield done
        yield done + 1


def _stated_model(claims: dict[str, Any], instance: Instance) -> Model:
    objective = claims["objective"]
    if objective not in ("weight", "rate"):
        raise Refuted(f"objective cannot be {quote(objective)}")
    count = whole_number(claims["channels"], "channels", 1, MAX_CHANNELS)
    try:
        model = Model.of(instance, ProblemOptions(objective=objective, channels=count))
    except InputError as error:
        raise Refuted(str(error)) from None
    if model.features not in CERTIFIED:
        raise Refuted("this network has more than the checker knows")
    return model


def _order(value: Any, count: int) -> Ints:
    order = [whole_number(item, "order: an item", 0, count - 1) for item in listed(value, "order")]
    if sorted(order) != list(range(count)):
        raise Refuted(f"order must name each of the network's {count:,} items once")
    return np.array(order, np.int64)


def _ranks(value: Any, count: int) -> list[int]:
    ranks = [whole_number(rank, "a rank", 0, MOST_UNITS) for rank in listed(value, "ranks")]
    if len(ranks) != count or ranks != sorted(ranks, reverse=True):
        raise Refuted(f"ranks needs {count:,} entries, of which none is over the one before")
    return ranks
