"""The whole argument: the solution works, every link is covered, and the parts add up."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.proof import Refuted, claims
from cutsolver.checking.proof.document import MOST_WORTH, Argument, Certificate, parsed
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
    """For a set of links on one channel."""
    require_radio(instance)
    if Model(instance).features not in PLAIN:
        raise Refuted("it is for one channel, but this network has channels of its own")
    claimed = parsed(document, instance)
    value, optimal = value_and_verdict(instance, claimed.solution, claimed.upper_bound)
    return Argument({"": (instance, claimed)}, value, claimed.upper_bound, optimal, "the optimum")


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
    """Yields how many items are done. If it ends without raising, the bound holds."""
    for fault in set_verifier.faults(Model(instance), Activation(certificate.solution)):
        raise Refuted(f"the solution is not feasible: {fault}")
    links = Links(instance)
    kept = np.concatenate([no_links(), *(i.links for part in certificate.parts for i in part)])
    spare = np.bincount(kept, minlength=instance.link_count)
    spare[links.useful] -= 1
    for link in np.flatnonzero(spare > 0):
        raise Refuted(f"{link_name(instance, link)} is listed twice, or can add no weight")

    worth = _worths(instance, certificate, kept)
    left_out = np.flatnonzero(spare < 0)
    for sender in np.unique(links.sender[left_out]):
        links.require_dominated(*(each[links.sender[each] == sender] for each in (left_out, kept)))
        yield 0
    done = 0
    for number, items in enumerate(certificate.parts):
        try:
            yield from (done + count for count in claims.prove(links, items, worth))
        except Refuted as fault:
            raise Refuted(f"parts[{number}].{fault}") from None
        done += len(items)


def _worths(instance: Instance, certificate: Certificate, kept: Ints) -> Ints:
    """Each link's whole worth, once the peaks in those terms are seen to give the bound."""
    worths, scale = whole_values(instance.weights[kept], certificate.unit)
    if sum(worths) >= MOST_WORTH:
        raise Refuted(f"the unit is too small: the worths add up to {MOST_WORTH} or more")
    count = sum(max(item.peak for item in part) for part in certificate.parts)
    if count * scale > Fraction(certificate.upper_bound):
        raise Refuted(
            f"upper_bound is {certificate.upper_bound}, under the sum of the parts' highest peaks, "
            f"{count} x {float(scale):.17g}"
        )
    worth = np.zeros(instance.link_count, np.int64)
    worth[kept] = worths
    return worth
