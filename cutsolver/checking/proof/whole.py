"""The whole argument for link activation on one channel.

The solution is feasible, each useful link is in one item or is dominated, the parts' highest peaks
add up to at most the bound, and every peak is true. The folder's `__init__.py` says why that is
enough.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.proof import Refuted, claims
from cutsolver.checking.proof.document import MOST_UNITS, Argument, Certificate, Search, parsed
from cutsolver.checking.proof.links import Links, rounded, whole_values
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.features import PLAIN, F
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_name
from cutsolver.model.network.requirements import require_radio
from cutsolver.model.network.variants import variant
from cutsolver.model.results.result import plain
from cutsolver.runtime.arrays import Floats, Ints, no_links
from cutsolver.runtime.constants import GAP_TOLERANCE, MOST_WHOLE


def argument(document: Any, instance: Instance) -> Argument:
    """Read a certificate of link activation. Its claims are left for its search."""
    require_radio(instance)
    if Model(instance).features not in PLAIN | F.COSTS:
        raise Refuted("it is for one channel, but this network has its own channels, or broadcasts")
    claimed = parsed(document, instance)
    terms = set_verifier.terms_of_value(instance, Activation(claimed.solution), None)
    value, optimal = value_and_verdict(instance, terms, claimed.upper_bound)
    searches = {"": search(net_of_costs(instance), claimed)}
    return Argument(searches, value, claimed.upper_bound, optimal, "the optimum")


def net_of_costs(instance: Instance) -> Instance:
    """The network whose links pay their senders' costs, rounded so that no weight is too low.

    It has the same values if no sender has more than one link on.
    """
    if instance.cost is None:
        return instance
    costs = instance.cost[instance.senders]
    net = instance.weights - costs
    was_rounded_down = instance.weights - net > costs  # The left side is exact wherever net > 0.
    weights = np.where(was_rounded_down & (net > 0), np.nextafter(net, np.inf), net)
    return variant(instance, weights=weights, cost=None)


def value_and_verdict(instance: Instance, terms: Floats, bound: float) -> tuple[float, bool]:
    """A solution's value from its terms, and whether the bound proves it optimal, exactly.

    Whole weights and costs must meet the bound exactly, and others as closely as `solve` asks.
    Only the positive ones decide which holds, since an optimal set needs no others.
    """
    value = sum(map(Fraction, terms.tolist()), Fraction(0))
    amounts = (
        instance.weights if instance.cost is None else np.append(instance.weights, instance.cost)
    )
    positive = amounts[amounts > 0]
    if (positive % 1 == 0).all() and positive.max(initial=0) <= MOST_WHOLE:
        # The nearest float to a large sum may lie over it, and so be no lower bound.
        return rounded(value, -math.inf), math.floor(bound) <= value
    optimal = Fraction(bound) <= value * (1 + Fraction(GAP_TOLERANCE))
    return plain(math.fsum(terms.tolist())) or 0, optimal


def search(instance: Instance, certificate: Certificate) -> Search:
    """The proof of a certificate's claims on a network, which has not yet begun."""
    return Search(sum(map(len, certificate.parts)), _prove(instance, certificate))


def _prove(instance: Instance, certificate: Certificate) -> Iterator[int]:
    """Check every claim of a certificate. If this ends without raising, the bound holds.

    Now and then it yields how many items are done, so that the caller can look at the clock.
    """
    faults = set_verifier.faults(Model(instance), Activation(certificate.solution))
    if faults:
        raise Refuted(f"the solution is not feasible: {faults[0]}")

    links = Links(instance)
    lanes = [item.links for items in certificate.parts for item in items]
    kept = np.concatenate([no_links(), *lanes])
    left_out = _left_out(links, kept)
    values = _link_values(instance, certificate, kept)
    for sender in np.unique(links.sender[left_out]):
        its_left_out = left_out[links.sender[left_out] == sender]
        its_kept = kept[links.sender[kept] == sender]
        links.require_dominated(its_left_out, its_kept)
        yield 0

    done_before = 0
    for number, items in enumerate(certificate.parts):
        try:
            for done in claims.prove(links, items, values):
                yield done_before + done
        except Refuted as fault:
            raise Refuted(f"parts[{number}].{fault}") from None
        done_before += len(items)


def _left_out(links: Links, kept: Ints) -> Ints:
    """The useful links that are in no item. The `kept` ones must be useful, and distinct."""
    surplus = np.bincount(kept, minlength=links.instance.link_count)
    surplus[links.useful] -= 1
    needless = np.flatnonzero(surplus > 0)
    if len(needless):
        name = link_name(links.instance, needless[0])
        raise Refuted(f"{name} is listed twice, or can add no weight")
    return np.flatnonzero(surplus < 0)


def _link_values(instance: Instance, certificate: Certificate, kept: Ints) -> Ints:
    """Each link's value in units, once the peaks in those terms are seen to give the bound."""
    kept_values, weight_per_unit = whole_values(instance.weights[kept], certificate.unit)
    if sum(kept_values) >= MOST_UNITS:
        raise Refuted(f"the unit is too small: the worths add up to {MOST_UNITS} or more")
    units = sum(max(item.peak for item in items) for items in certificate.parts)
    if units * weight_per_unit > Fraction(certificate.upper_bound):
        raise Refuted(
            f"upper_bound is {certificate.upper_bound}, under the sum of the parts' highest peaks, "
            f"{units} x {float(weight_per_unit):.17g}"
        )
    values = np.zeros(instance.link_count, np.int64)
    values[kept] = kept_values
    return values
