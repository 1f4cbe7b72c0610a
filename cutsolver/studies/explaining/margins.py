"""The part of an explanation that gives each link's margin and its main interferers."""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.naming import link_name
from cutsolver.model.network.network import details
from cutsolver.model.results.explanation import Explanation
from cutsolver.model.results.result import ActiveLink
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import quote
from cutsolver.studies.explaining.wording import extended, items, listing

_MOST_INTERFERERS = 100
"""That are kept for each link. All of them would take memory for each pair of links."""
_MOST_NAMED = 3
"""Of those, in a sentence."""
_LEAST_NAMED_SHARE = 0.005
"""A smaller one would be shown as 0%."""


class Reception(NamedTuple):
    """How one link of a set fares."""

    link: ActiveLink
    works: bool
    margin_db: float
    interferers: tuple[tuple[str, float], ...]
    is_noise_limited: bool
    """Whether its noise outweighs its interference."""


def receptions(model: Model, chosen: Activation) -> list[Reception]:
    """The reception of each link of a set, which need not be feasible."""
    instance = model.instance
    ratio = set_verifier.sinr(instance, chosen)
    rates = set_verifier.rates_at(model, ratio) if model.rated else None
    works = ratio >= set_verifier.least_sinr(instance, chosen.links)
    noise, heard = _noise_and_interference(instance, chosen, ratio)
    found = []
    for place, link in enumerate(set_verifier.describe(instance, chosen, rates, ratio)):
        by_sender = np.bincount(instance.senders[chosen.links], heard[:, place])
        reception = Reception(
            link,
            bool(works[place]),
            _margin_db(link.sinr, instance.thresholds[link.index]),
            _shares(instance, np.asarray(by_sender, np.float64)),
            bool(noise[place] > by_sender.sum()),
        )
        found.append(reception)
    return found


def _noise_and_interference(
    instance: Instance, chosen: Activation, ratio: Floats
) -> tuple[Floats, Floats]:
    """Each link's noise, and its interference at [interferer, link].

    An SINR function tells neither. There, a link's interference is how far the inverse of the
    other's SINR falls without it. That is in proportion to the true one, if interference adds up.
    """
    if details(instance).function is None:
        return set_verifier.noise_and_interference(instance, chosen)
    count = len(chosen.links)
    heard = np.zeros((count, count))
    for place in range(count):
        others = np.arange(count) != place
        without_it = set_verifier.sinr(instance, chosen.subset(others))
        with np.errstate(all="ignore"):
            heard[place, others] = 1 / ratio[others] - 1 / without_it
    # A sender that brings an SINR to 0 gets a finite figure, so that shares can be taken.
    heard = np.nan_to_num(heard, posinf=np.finfo(float).max / max(2 * count, 1))
    return np.zeros(count), np.maximum(heard, 0)


def _shares(instance: Instance, by_sender: Floats) -> tuple[tuple[str, float], ...]:
    loudest = np.argsort(-by_sender, kind="stable")[:_MOST_INTERFERERS]
    total = by_sender.sum()
    audible = loudest[by_sender[loudest] > 0]
    return tuple((instance.ids[node], float(by_sender[node] / total)) for node in audible)


def _margin_db(sinr: float, threshold: float) -> float:
    if sinr == 0:  # Even without a threshold, a link needs some signal.
        return -math.inf
    return _decibels(sinr) - _decibels(threshold)


def _decibels(ratio: float) -> float:
    return -math.inf if ratio == 0 else 10 * math.log10(ratio)


def with_margins(why: Explanation, found: list[Reception]) -> Explanation:
    """Set the fields that describe a solution's links."""
    return extended(
        why,
        links=tuple(each.link for each in found),
        margins_db=tuple(each.margin_db for each in found),
        interferers=tuple(each.interferers for each in found),
    )


def margin_sentences(model: Model, found: list[Reception]) -> list[str]:
    """A heading, and a line for each link."""
    if not found:
        return []
    if details(model.instance).conflicts is not None:
        return ["A conflict graph has no SINRs, so its vertices have no margins."]
    tightest_first = sorted(found, key=lambda each: (each.margin_db, each.link.sinr))
    texts = [described(model, each) for each in tightest_first]
    return ["Its links, from the least margin to the most:", *items(texts)]


def failure_at_full_power(model: Model, chosen: Activation) -> str | None:
    """How the weakest link fails, if one does, in a conflict that is at its full powers."""
    weakest = min(receptions(model, chosen), key=lambda each: each.margin_db)
    if weakest.works:
        return None
    company = "Alone" if len(chosen.links) == 1 else "Together"
    has_powers = details(model.instance).function is None
    text = f"{company}{' at full power' if has_powers else ''}, {described(model, weakest)}."
    if model.chooses_powers and len(chosen.links) > 1:
        text += " No other powers serve them all."
    return text


def described(model: Model, reception: Reception) -> str:
    """A link's margin and its main interferers, as a clause."""
    link = reception.link
    name = link_name(model.instance, link.index)
    if model.channels > 1:
        name += f" on channel {quote(link.channel)}"
    if link.vertex is not None:
        return f"{name} is on"
    return f"{name} {_margin_clause(model, reception)}; {_interference_clause(reception)}"


def _margin_clause(model: Model, reception: Reception) -> str:
    sinr = reception.link.sinr
    if sinr == 0:
        return "gets no signal"
    if sinr == math.inf:
        return "has an infinite SINR"
    level = f"has an SINR of {_decibels(sinr):.2f} dB"
    if model.instance.thresholds[reception.link.index] == 0:
        return f"{level}, and no threshold"
    if reception.works:
        return f"{level}, with {max(0.0, reception.margin_db):.2f} dB to spare"
    return f"{level}, which is {-reception.margin_db:.3g} dB too low"


def _interference_clause(reception: Reception) -> str:
    if not reception.interferers:
        return "no other sender disturbs it"
    main = [
        f"{quote(sender)} ({share:.0%})"
        for sender, share in reception.interferers[:_MOST_NAMED]
        if share >= _LEAST_NAMED_SHARE
    ]
    weight = ", which is under its noise," if reception.is_noise_limited else ""
    return f"its interference{weight} comes from {listing(main) or 'many weak senders'}"
