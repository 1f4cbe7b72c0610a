"""The sets of the library. Each holds one kind of problem."""

from typing import NamedTuple


class LibrarySet(NamedTuple):
    """A set's description, as `cutsolver library` and the page of records give it."""

    problem: str
    resembles: str
    """The study in the literature with networks of this kind. None of its data are used."""
    made: str


SETS = {
    "paper": LibrarySet(
        problem="the most links, in meshes of 50 to 100 nodes",
        resembles="Table I of Capone, Chen, Gualandi and Yuan (2011)",
        made="the family `mesh`: uniform nodes in a square of 10 km, with that paper's radio",
    ),
    "meshes": LibrarySet(
        problem="the most links, in large meshes",
        resembles="Capone, Chen, Gualandi and Yuan (2011), at several times their sizes",
        made="the family `mesh`, and `spread`, whose threshold is under 1",
    ),
    "weighted": LibrarySet(
        problem="the heaviest set of links",
        resembles="the meshes of Capone et al. (2011) and the pairs of Halldórsson and Mitra "
        "(2011), with weights as in the pricing of a schedule",
        made="the families `weighted` and `weighted-pairs`, with whole weights from 1 to 100, and "
        "`queues`, with geometric ones",
    ),
    "shadowed": LibrarySet(
        problem="the most links, under gains that follow no geometry, as measured ones do",
        resembles="the arbitrary gain matrices of Halldórsson and Mitra (2011)",
        made="the family `shadowed`: a mesh under 6 dB of log-normal shadowing, without positions",
    ),
    "graphs": LibrarySet(
        problem="the largest independent set of a conflict graph",
        resembles="the problem of Gellner et al. (2021), on random graphs and with equal weights",
        made="the edges of the family `graph`, which are drawn independently for a mean degree "
        "of 5",
    ),
    "sum-rates": LibrarySet(
        problem="the sum of Shannon rates, with each link on or off",
        resembles="the device-to-device networks of Shen and Yu (2017) and Cui, Shen and Yu (2019)",
        made="the family `d2d`: links of 2 to 65 m, under the path loss of ITU-1411",
    ),
    "powers": LibrarySet(
        problem="the sum of Shannon rates, over continuous powers",
        resembles="the networks for learned power control of Sun et al. (2018), Cui, Shen and Yu "
        "(2019) and Chowdhury et al. (2021)",
        made="the families `gaussian`, `d2d` and `adhoc`, which follow those three in turn",
    ),
    "channels": LibrarySet(
        problem="the most links, or the sum of Shannon rates, on several channels",
        resembles="the networks of Capone et al. (2011) and Cui, Shen and Yu (2019), with more "
        "than their one channel",
        made="the families `mesh` and `d2d` on identical channels, and `subbands`, which fades "
        "independently on each",
    ),
    "frames": LibrarySet(
        problem="the fewest slots in which each link is on once",
        resembles="the meshes of Capone et al. (2011), whose link activation prices such a frame",
        made="the family `mesh`, with a demand of one slot for each link",
    ),
    "cells": LibrarySet(
        problem="site selection, and the sum-rate over subcarriers with a budget for each sender",
        resembles="the network design of D'Andreagiovanni, Mannino and Sassano (2013), and the "
        "spectrum balancing of Cendrillon et al. (2006)",
        made="the family `sites`, and `carriers` at the power levels 1, 0.5 and 0.25 W",
    ),
}
