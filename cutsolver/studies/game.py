"""Best-response dynamics in the power game of Andrews and Dinitz (2009), with powers 0 and 1.

Each link is a player, who transmits if it would then meet its threshold, and else stays off. A
*state* is an array with each link's channel, or `_OFF`. The play need not reach an equilibrium.
"""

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
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.errors import SolverError
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stored_names import exported

DECLARED = Support("game", PLAIN | F.CHANNELS)
"""The problems that the game is defined for."""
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
        """The document that the command prints with `--json`."""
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
    options = {"time_limit": time_limit, "threads": threads, "seed": seed, "channels": channels}
    configuration = Configuration.of("auto", options)
    model = Model(instance, channels=configuration.problem.channels)
    model.require(DECLARED)
    clock = Clock(configuration.settings.time_limit)
    most_rounds = validation.whole(rounds, "rounds", 1)

    state = np.random.default_rng(seed).integers(_OFF, channels, instance.link_count)
    play = _Play(instance, state, channels, simultaneous)
    best = None
    with ctrl_c.policy(interrupts), clock.catching_interrupts():
        if optimum:  # Its set-up comes first, since the play may take all the time.
            loads_of(instance)
        play.run(most_rounds, clock)
        if optimum:  # Also with no time left, for its bound.
            best = configuration.solve(instance, progress, clock)

    winners = _winners(instance, play.state)
    if faults := set_verifier.faults(model, winners):
        raise SolverError(f"the game's outcome fails the verifier: {faults[0]}")
    return Game(
        status="interrupted" if clock.interrupted else play.status,
        rounds=play.rounds,
        cycle_length=play.cycle_length,
        links=set_verifier.describe(instance, winners),
        value=set_verifier.value(instance, winners),
        channels=channels,
        seconds=clock.elapsed,
        optimum=best,
        cpu_seconds=clock.cpu_seconds,
    )


@dataclass
class _Play:
    """A game under way. Its last three fields become those of the `Game`."""

    instance: Instance
    state: Ints
    channels: int
    simultaneous: bool
    status: str = "round_limit"
    rounds: int = 0
    cycle_length: int | None = None

    def run(self, most_rounds: int, clock: Clock) -> None:
        """Play until a state returns. The turns are fixed, so it would then return for ever."""
        round_of_state = {self.state.tobytes(): 0}
        while self.rounds < most_rounds:
            if not self._play_round(clock):
                self.status = clock.unfinished_status()
                return
            self.rounds += 1
            first_seen = round_of_state.setdefault(self.state.tobytes(), self.rounds)
            period = self.rounds - first_seen
            if period == 1:
                self.status = "equilibrium"
                return
            if period > 1:
                self.status = "cycle"
                self.cycle_length = period
                return

    def _play_round(self, clock: Clock) -> bool:
        """Give each link a turn. Returns False if time ran out before the last one."""
        state = self.state
        observed = state.copy() if self.simultaneous else state
        for link in range(self.instance.link_count):
            if clock.expired:
                return False
            works, sinr = _prospects(self.instance, observed, link, self.channels)
            keeps_its_channel = state[link] != _OFF and works[state[link]]
            if not keeps_its_channel:
                state[link] = np.argmax(sinr) if works.any() else _OFF
        return True


def _prospects(instance: Instance, state: Ints, link: int, channels: int) -> tuple[Bools, Floats]:
    """On each channel, whether a link would succeed beside the others, and with what SINR."""
    others = np.flatnonzero(state != _OFF)
    others = others[others != link]
    busy = np.concatenate((instance.senders[others], instance.receivers[others]))
    if (busy == instance.senders[link]).any() or (busy == instance.receivers[link]).any():
        return np.zeros(channels, bool), np.zeros(channels)
    attempts = Activation(np.full(channels, link), np.arange(channels))
    sinr = set_verifier.sinr(instance, attempts, Activation(others, state[others]))
    return sinr >= set_verifier.least_sinr(instance, attempts.links), sinr


def _winners(instance: Instance, state: Ints) -> Activation:
    """The links that succeed: they share no node, and meet their thresholds beside all senders."""
    on = np.flatnonzero(state != _OFF)
    transmitting = Activation(on, state[on])
    senders = instance.senders[on]
    receivers = instance.receivers[on]
    links_at_node = np.bincount(np.concatenate((senders, receivers)), minlength=1)
    disjoint = transmitting.subset((links_at_node[senders] == 1) & (links_at_node[receivers] == 1))
    if len(disjoint.links) == 0:
        return disjoint
    return disjoint.subset(set_verifier.working(instance, disjoint, transmitting))
