"""Which space serves a model. If it has several channels, they must be interchangeable."""

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.features import LOADED, F
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.constants import MAX_SEARCH_CELLS
from cutsolver.runtime.errors import ModelTooLarge
from cutsolver.search.lanes.building import build_level_space, build_space
from cutsolver.search.space import Space

SEARCHABLE = LOADED | F.POWER_CONTROL | F.CHANNELS
"""The models of link activation that have a space."""

_FEATURES_WITH_A_SPACE = (
    # Lanes at fixed powers, or the dense space of power control.
    SEARCHABLE | F.TABLE,
    # That dense space on one channel, with power budgets.
    F.WEIGHTS | F.TABLE | F.POWER_CONTROL | F.SELF_INTERFERENCE | F.BUDGETS,
    # Lanes at power levels.
    F.WEIGHTS | F.TABLE | F.LEVELS | F.CHARGES | F.SELF_INTERFERENCE,
    # The sum-rate.
    F.SHANNON | F.FIXED_POWERS | F.LEVELS | F.CHANNELS | F.CHARGES | F.SELF_INTERFERENCE,
)


def has_space(model: Model) -> bool:
    """Whether a space serves all of a model's features. Table rates have one over their modes."""
    return any(model.features in allowed for allowed in _FEATURES_WITH_A_SPACE)


def space_of(tracker: Tracker, loads: Loads) -> Space | None:
    """The space of the tracker's model over `loads`, or None if it is too large or time runs out.

    The rarer kinds of space are imported only when they are needed, to keep the start quick.
    """
    model = tracker.model
    instance = model.instance
    channels = model.useful_channels
    dominance = tracker.settings.dominance
    if F.SHANNON in model.features:
        from cutsolver.search.rates.space import RateSpace

        return RateSpace.of(model, loads)
    if model.power_control:
        from cutsolver.search.dense.power_dominance import undominated
        from cutsolver.search.dense.power_space import PowerSpace

        kept = undominated(instance, loads, channels, tracker.clock) if dominance else loads
        return PowerSpace.of(instance, kept, tracker.unit, channels)
    if model.levels is not None:
        return build_level_space(model, loads, tracker.unit, tracker.clock, dominance)
    return build_space(instance, loads, tracker.unit, tracker.clock, channels, dominance)


def require_space(tracker: Tracker, loads: Loads) -> Space | None:
    """As `space_of`, but too large a space is an error. None means that the solve has finished."""
    space = None if tracker.finished else space_of(tracker, loads)
    if space is None and not tracker.finished:
        raise ModelTooLarge(
            f"the search's table for {loads.size:,} links is too large to build: over the limit "
            f"of {MAX_SEARCH_CELLS:,} senders times links; the method auto can do without it"
        )
    return space
