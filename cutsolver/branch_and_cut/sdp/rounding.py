"""Rounding the relaxation of Halldórsson and Mitra (2011), given each link's share in it."""

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.heuristics.greedy import greedy
from cutsolver.search.heuristics.link_removal import matching, remove_links

FILTER = 0.51
"""The paper's filter keeps the links with a larger share."""


def sample(shares: Floats, random: np.random.Generator) -> Ints:
    """Their Algorithm 1 draws a link with probability (share - 1/2) / 2."""
    return np.flatnonzero(random.random(len(shares)) < (shares - 0.5) / 2)


def filtered(shares: Floats) -> Ints:
    """The links that pass the paper's filter."""
    return np.flatnonzero(shares > FILTER)


def survivors(loads: Loads, links: Ints) -> Ints:
    """Those of `links` that work while all of them transmit, as published."""
    links = matching(loads, links)
    return links[loads.on(links, loads.sender[links]).sum(axis=1) <= 1]


def repaired(loads: Loads, links: Ints, shares: Floats) -> Ints:
    """`links` made feasible by link removal, then completed in the order of the shares."""
    links = matching(loads, links[np.argsort(-shares[links], kind="stable")])
    return greedy(loads, remove_links(loads, links), shares)
