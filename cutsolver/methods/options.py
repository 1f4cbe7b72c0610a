"""The options that each kind of method takes, and the refusal of all others."""

from dataclasses import dataclass, replace

from cutsolver.model.settings import ENGINES, HEURISTICS, METHOD_OPTIONS, Settings
from cutsolver.runtime.errors import InputError, warn

_UNSERVED_ON_HIGHS = {
    "fractional": False,
    "cliques": False,
    "group_covers": False,
    "engine_cuts": False,
    "sender_branching": True,
}
"""The values of switches that only SCIP can follow."""


@dataclass(frozen=True)
class Takes:
    """The options of `Settings` that a method follows."""

    heuristics: tuple[str, ...] = ()
    engines: tuple[str, ...] = ()
    switches: tuple[str, ...] = ()
    plugins: bool = False
    """Whether its tree, on SCIP, calls a user's separators and heuristics."""
    idle: tuple[str, ...] = ()
    """Options that it takes with a warning, since it uses them only on other problems."""
    caveat: str = ""
    """A warning, where it is not the method that its name promises."""

    @property
    def choices(self) -> set[str]:
        """The options that leave a user a choice."""
        options = {*self.switches, *self.idle}
        if self.heuristics:
            options.add("heuristics")
        if len(self.engines) > 1:
            options.add("engine")
        if self.plugins:
            options.add("separators")
        return options

    def require(self, method: str, settings: Settings, context: str) -> None:
        """Refuse an option that was given and is not taken. The `context` describes the problem."""
        for option in settings.changed(METHOD_OPTIONS):
            if option in self.idle or self._serves(settings, option):
                continue
            flag = settings.flag(option)
            if flag.startswith("your own"):
                context += "; m2 and its baselines can, on SCIP, for plain link activation"
            raise InputError(f"the method {method} cannot serve {flag}{context}")

    def warn_of_what_is_idle(self, method: str, settings: Settings) -> None:
        idle = ", ".join(settings.flag(option) for option in settings.changed(self.idle))
        if idle:
            warn(f"the method {method} runs no branch-and-cut here, and does not use {idle}")
        if self.caveat:
            warn(self.caveat)

    def _serves(self, settings: Settings, option: str) -> bool:
        """Whether the value that `settings` has for the option can be followed."""
        on_scip = settings.engine != "highs"
        calls_plugins = self.plugins and on_scip
        if option == "engine":
            return settings.engine in self.engines
        if option == "separators":
            return calls_plugins
        if option == "heuristics":
            named = {each for each in settings.heuristics or () if not callable(each)}
            if settings.own_heuristics and not calls_plugins:
                return False
            return bool(self.heuristics) and named <= set(self.heuristics)
        if not on_scip and getattr(settings, option) is _UNSERVED_ON_HIGHS.get(option):
            return False
        return option in self.switches


_OPENINGS = ("greedy", "local-search")
_SEPARATION = ("fractional", "cliques")
"""The switches of the cuts at fractional points."""
_CUTS = ("lifting", "group_covers", *_SEPARATION)
_TREE = ("dominance", "node_limit", "engine_cuts", "sender_branching")

NOTHING = Takes()
OPENINGS = Takes(_OPENINGS)
"""Only the choice of the heuristics that give a first answer."""
SDP = Takes(switches=("rounding", "dominance"))
GRID = Takes(switches=("zero_noise",))

SEARCH = Takes(_OPENINGS, switches=("dominance",))
SEARCH_AND_TREE = Takes(HEURISTICS, ("scip",), (*_CUTS, "dominance"))
SEARCH_AND_POWER_TREE = Takes(_OPENINGS, ("scip",), (*_SEPARATION, "dominance"))
CONSTRAINED = replace(SEARCH_AND_TREE, heuristics=_OPENINGS)
PRICED_AUTO = replace(SEARCH, idle=(*_CUTS, "engine"))
ONLY_PRICING = Takes(
    caveat="the search alone cannot serve this problem, so it prices for branch-and-price"
)
PRICED_SEARCH = replace(SEARCH, caveat=ONLY_PRICING.caveat)

M1 = Takes(HEURISTICS, ENGINES, _TREE, plugins=True)
M2 = replace(M1, switches=(*_CUTS, *_TREE))
M2_ITERATIVE = replace(M1, switches=("lifting", *_TREE))
M1_ON_CHANNELS = Takes(_OPENINGS, ENGINES, _TREE)
M2_ON_CHANNELS = Takes(_OPENINGS, ENGINES, (*_CUTS, *_TREE))
M2_WITH_POWERS = Takes(_OPENINGS, ENGINES, (*_SEPARATION, *_TREE))
