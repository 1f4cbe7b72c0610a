"""The tables of the problems that lanes cannot hold: power control, sum-rate and packing."""

from typing import NamedTuple

from cutsolver.support.arrays import Bools, Floats, Ints


class Dense(NamedTuple):
    """
    POWER: powers q, as shares of the caps, must meet q >= base + q @ effect, and q >= floor.
    RATE: base + the sum of the effects is 1 / SINR, and may reach `limit`.
    PACKING: the sum of base, and of effect over ordered pairs, may reach 1.
    """

    kind: int
    effect: Floats
    """At [cause, victim]."""
    clash: Bools
    suffered: Floats
    """For POWER, `effect` at [victim, cause]."""
    base: Floats
    limit: Floats
    cap: Floats
    """The highest rate that counts."""
    floor: Floats
    worth: Floats
    """Of an item, or of each unit of its rate."""
    channel: Ints
    sender: Ints


class Levels(NamedTuple):
    """One thread's scratch space, by depth and then by item."""

    felt: Floats
    loop: Floats
    columns: Floats
    rows: Floats
    alive: Bools
    spare: Floats
    value: Ints
    room: Ints
    """The most that the candidates can still add."""
    opened: Ints
    path: Ints
    pivot: Ints
    """The chosen items that are over their floors, in the order in which they left them."""
    pivots: Ints
    power: Floats
    """At [depth, pivot]."""
    resting: Bools
    """At [depth, place on the path]."""
    ahead: Ints
    """At [depth, item]: the most that the candidates from there on can add."""
