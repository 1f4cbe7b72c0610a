"""Best-response dynamics in the power game of Andrews and Dinitz (2009), with powers 0 and 1."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Progress
from cutsolver.methods.configuration import Configuration
from cutsolver.model.features import PLAIN, F, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import loads_of
from cutsolver.model.network.requirements import require_gains, require_radio
from cutsolver.model.results.result import RESULT_FORMAT, ActiveLink, Result, plain
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import picked, public
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.errors import SolverError
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stored_names import exported

DECLARED = Support("game", PLAIN | F.CHANNELS)
_OFF = -1


@exported
@dataclass(frozen=True)
class Game:
    """What `game` returns.

    Attributes:
        status: 'equilibrium', 'cycle', 'round_limit', 'time_limit' or 'interrupted'.
        rounds: How many were played.
        cycle_length: In rounds, if the play ended in a cycle.
        links: Those that succeed in the last state.
        value: Their weight.
        channels: As asked.
        seconds, cpu_seconds: The time taken, and the processor time.
        optimum: The best set, if it was asked for.
    """

    status: str
    rounds: int
    cycle_length: int | None
    links: tuple[ActiveLink, ...]
    value: float
    channels: int
    seconds: float
    optimum: Result | None
    cpu_seconds: float = 0.0

    @property
    def converged(self) -> bool:
        return self.status == "equilibrium"

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            "status": self.status,
            "converged": self.converged,
            "rounds": self.rounds,
            "cycle_length": self.cycle_length,
            "value": plain(self.value),
            "channels": self.channels,
            "seconds": self.seconds,
            "cpu_seconds": self.cpu_seconds,
            "optimum": None if self.optimum is None else self.optimum.to_dict(),
            "links": [link.to_dict() for link in self.links],
        }


@public
def game(
    instance: Instance,
    *,
    channels: int = 1,
    rounds: int = 50,
    simultaneous: bool = False,
    seed: int = 0,
    optimum: bool = False,
    time_limit: float | None = None,
    threads: int = 1,
    progress: Progress | None = None,
    interrupts: Interrupts = "return",
) -> Game:
    """From a random start, each link in turn transmits if it would succeed, and else stays off.

    Args:
        instance: The network.
        channels: A link keeps a channel that works, and else takes the best one that does.
        rounds: The most rounds to play.
        simultaneous: All links answer the last round at once.
        optimum: Also solve for the best set at fixed powers.
        time_limit, threads, seed, progress, interrupts: As for `solve`.
    """
    require_instance(instance, "game")
    require_radio(instance)
    require_gains(instance, "game")
    validation.switch(simultaneous, "simultaneous")
    validation.switch(optimum, "optimum")
    validation.callback(progress)
    asked = Configuration.of(
        "auto", picked(locals(), ("time_limit", "threads", "seed", "channels"))
    )
    (model := Model(instance, channels=asked.problem.channels)).require(DECLARED)
    clock, limit = Clock(asked.settings.time_limit), validation.whole(rounds, "rounds", 1)
    state = np.random.default_rng(seed).integers(_OFF, channels, instance.link_count)
    seen, status, played, period, best = {state.tobytes(): 0}, "round_limit", 0, None, None
    with ctrl_c.policy(interrupts), clock.catching_interrupts():
        if optimum:  # Its set-up comes first, since the play may take all the time.
            loads_of(instance)
        while played < limit and status == "round_limit":
            if not _play_round(instance, state, channels, simultaneous, clock):
                status = clock.unfinished_status()
                break
            played += 1
            # The turns are fixed, so a state that returns will return for ever.
            if (earlier := seen.setdefault(state.tobytes(), played)) < played:
                status = "equilibrium" if earlier == played - 1 else "cycle"
                period = played - earlier if status == "cycle" else None
        if optimum:  # Also with no time left, for its bound.
            best = asked.solve(instance, progress, clock)
    winners = _winners(instance, state)
    if faults := set_verifier.faults(model, winners):
        raise SolverError(f"the game's outcome fails the verifier: {faults[0]}")
    links, value = set_verifier.describe(instance, winners), set_verifier.value(instance, winners)
    status = "interrupted" if clock.interrupted else status
    return Game(
        status, played, period, links, value, channels, clock.elapsed, best, clock.cpu_seconds
    )


def _play_round(
    instance: Instance, state: Ints, channels: int, simultaneous: bool, clock: Clock
) -> bool:
    """One turn for each link. It keeps a channel that works, and else takes the best that does."""
    seen = state.copy() if simultaneous else state
    for link in range(instance.link_count):
        if clock.expired:
            return False
        works, sinr = _prospects(instance, seen, link, channels)
        if state[link] == _OFF or not works[state[link]]:
            state[link] = np.argmax(sinr) if works.any() else _OFF
    return True


def _prospects(instance: Instance, state: Ints, link: int, channels: int) -> tuple[Bools, Floats]:
    """On each channel, whether a link would succeed beside the others, and with what SINR."""
    on = np.flatnonzero(state != _OFF)
    on = on[on != link]
    busy = np.concatenate((instance.senders[on], instance.receivers[on]))
    if (busy == instance.senders[link]).any() or (busy == instance.receivers[link]).any():
        return np.zeros(channels, bool), np.zeros(channels)
    tries = Activation(np.full(channels, link), np.arange(channels))
    sinr = set_verifier.sinr(instance, tries, Activation(on, state[on]))
    return sinr >= set_verifier.least_sinr(instance, tries.links), sinr


def _winners(instance: Instance, state: Ints) -> Activation:
    on = np.flatnonzero(state != _OFF)
    senders, receivers = instance.senders[on], instance.receivers[on]
    uses = np.bincount(np.concatenate((senders, receivers)), minlength=1)
    everyone = Activation(on, state[on])
    alone = everyone.subset((uses[senders] == 1) & (uses[receivers] == 1))
    return (
        alone.subset(set_verifier.working(instance, alone, everyone)) if len(alone.links) else alone
    )
