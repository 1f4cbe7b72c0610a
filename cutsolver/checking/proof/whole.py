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
from cutsolver.checking.proof.document import MOST_UNITS, Argument, Certificate, parsed
from cutsolver.checking.proof.links import Links, rounded, whole_values
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.features import PLAIN
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_name
from cutsolver.model.network.requirements import require_radio
from cutsolver.model.results.result import plain
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.constants import GAP_TOLERANCE, MOST_WHOLE


def argument(document: Any, instance: Instance) -> Argument:
    """Read a certificate of link activation. Its claims are left for `prove`."""
    require_radio(instance)
    if Model(instance).features not in PLAIN:
        raise Refuted("it is for one channel, but this network has channels of its own")
    claimed = parsed(document, instance)
    value, optimal = value_and_verdict(instance, claimed.solution, claimed.upper_bound)
    searches = {"": (instance, claimed)}
    return Argument(searches, value, claimed.upper_bound, optimal, "the optimum")


def value_and_verdict(instance: Instance, solution: Ints, bound: float) -> tuple[float, bool]:
    """The solution's weight, and whether the bound proves it optimal, in exact arithmetic.

    Whole weights must meet the bound exactly, and others as closely as `solve` asks. Only the
    positive ones decide which holds, since an optimal set needs no others.
    """
    value = sum(map(Fraction, instance.weights[solution].tolist()), Fraction(0))
    positive = instance.weights[instance.weights > 0]
    if (positive % 1 == 0).all() and positive.max(initial=0) <= MOST_WHOLE:
        # The nearest float to a large sum may lie over it, and so be no lower bound.
        return rounded(value, -math.inf), math.floor(bound) <= value
    optimal = Fraction(bound) <= value * (1 + Fraction(GAP_TOLERANCE))
    return plain(set_verifier.value(instance, Activation(solution))) or 0, optimal


def prove(instance: Instance, certificate: Certificate) -> Iterator[int]:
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
