"""Which method runs: the problems of `solve`, each with its methods in order of preference.

`problem_of` sorts a model into exactly one problem. Of that problem's methods, the first is taken
that has the asked name and allows all of the model's features. Anything else is refused by name.
The manual's tables of support are generated from these lists.

Each problem imports its algorithms when it is first posed, so that no solve loads the others'.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import TypeAlias

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import carriers, options
from cutsolver.methods.inner_solves import with_costs_in_the_weights
from cutsolver.methods.method import Method
from cutsolver.methods.table_rates import over_modes
from cutsolver.model.features import (
    ANY_CHANNELS,
    PLAIN,
    REQUIRED,
    RULES,
    WORDS,
    F,
    Feature,
    refusal,
)
from cutsolver.model.settings import Settings
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.turns import finish

EXACT = ("auto", "m2", "m2-iterative", "m1", "m1-lazy", "linearized", "search", "mixed-monotonic")
_HEURISTIC_METHODS = (
    *("greedy", "link-removal", "local-search", "sdp", "grid"),
    *("dispersion", "max-links", "fplinq", "wmmse", "water-filling"),
)
METHOD_NAMES = (*EXACT, *_HEURISTIC_METHODS)
"""Every name in the lists below, in the order in which help and refusals give them."""

Problem: TypeAlias = Callable[[], tuple[Method, ...]]
"""A function that lists a problem's methods."""

# What a link earns and how its power is set, with self-interference, which most methods allow.
# These hold alternatives: a model has only one of WEIGHTS and TABLE, and so lies within the set.
_LINEAR = F.WEIGHTS | F.TABLE | F.SELF_INTERFERENCE
_SHANNON = F.SHANNON | F.SELF_INTERFERENCE
_ACTIVATION = _LINEAR | F.FIXED_POWERS
_SUM_RATE = _SHANNON | F.FIXED_POWERS
_POWER_CONTROL = _LINEAR | F.POWER_CONTROL
_CONTINUOUS = _SHANNON | F.POWER_CONTROL
_ANY_SUM = _LINEAR | _SHANNON | F.FIXED_POWERS | F.LEVELS | F.POWER_CONTROL
_KEEPING_COSTS_APART = F.BROADCAST | F.RADIOS | F.SHANNON | F.PENALTIES | F.MIN_POWER | F.FUNCTION
"""Without these, a sender is in one link at most, and its cost can come off that link's weight."""


def problem_of(features: Feature) -> Problem:
    """The one problem that a model with these features belongs to.

    Features are sets of flags: `a in b` says that b has all of a, and `a & b` that it has some.
    """
    if F.CERTIFICATE in features:
        return certified
    if F.MIN_POWER in features:
        return least_total_power
    if F.FUNCTION in features:
        return sinr_function
    if F.PENALTIES in features:
        return penalised_rates
    if F.FAIRNESS in features:
        return fair_powers
    if F.EFFICIENCY in features:
        return energy_efficiency
    if features & ANY_CHANNELS:
        return several_channels
    if F.BROADCAST in features:
        return broadcasting
    if F.SHANNON | F.POWER_CONTROL in features:
        return continuous_powers
    if F.SHANNON | F.COSTS in features:
        return rates_less_costs
    if F.BUDGETS in features and F.LEVELS not in features:
        return budgeted_links
    if features & RULES:
        return constrained_links
    if F.LEVELS in features:
        return discrete_powers
    if F.POWER_CONTROL in features:
        return least_powers
    if F.SHANNON in features:
        return sum_rate
    return link_activation


@cache
def link_activation() -> tuple[Method, ...]:
    """The heaviest set on one channel at fixed powers, by weights or by table rates."""
    from cutsolver.methods import activation, formulations, heuristics

    exact = _ACTIVATION | F.START
    resumable = exact | F.CHECKPOINT | F.WORKERS
    return (
        Method("auto", resumable, activation.auto, options.SEARCH_AND_TREE),
        Method("search", resumable, activation.search, options.SEARCH),
        Method("m2", exact, formulations.m2, options.M2),
        Method("m2-iterative", exact, formulations.m2_iterative, options.M2_ITERATIVE),
        Method("m1", exact, formulations.m1, options.M1),
        Method("m1-lazy", exact, formulations.m1_lazy, options.M1),
        Method("linearized", exact, formulations.linearized, options.M1),
        *_formulations_for_cells(),
        Method("greedy", _ACTIVATION, heuristics.greedy),
        Method("link-removal", _ACTIVATION, heuristics.link_removal),
        Method("local-search", _ACTIVATION, heuristics.local_search),
        Method("sdp", _ACTIVATION, heuristics.sdp, options.SDP),
        Method("grid", _ACTIVATION, heuristics.grid, options.GRID),
        Method("fplinq", _ACTIVATION, heuristics.fplinq),
        Method("dispersion", _ACTIVATION, heuristics.dispersion),
        Method("max-links", _ACTIVATION, heuristics.max_links),
        *_with_shared_resources(),
    )


@cache
def sum_rate() -> tuple[Method, ...]:
    """The weighted sum of Shannon rates on one channel, with each link on or off."""
    from cutsolver.methods import activation, heuristics

    exact = _SUM_RATE | F.START | F.CHECKPOINT
    return (
        Method("auto", exact, activation.search, options.SEARCH),
        Method("search", exact, activation.search, options.SEARCH),
        Method("greedy", _SUM_RATE, heuristics.dense_greedy),
        Method("local-search", _SUM_RATE, heuristics.dense_local_search),
        Method("fplinq", _SUM_RATE, heuristics.fplinq),
        Method("dispersion", _SUM_RATE, heuristics.dispersion),
        Method("max-links", _SUM_RATE, heuristics.max_links),
        *_with_shared_resources(),
    )


@cache
def least_powers() -> tuple[Method, ...]:
    """The heaviest set on one channel, where each sender may lower its power."""
    from cutsolver.methods import activation, power_control

    exact = _POWER_CONTROL | F.START
    return (
        Method("auto", exact | F.CHECKPOINT, power_control.auto, options.SEARCH_AND_POWER_TREE),
        Method("search", exact | F.CHECKPOINT, activation.search, options.SEARCH),
        Method("m2", exact, power_control.m2, options.M2_WITH_POWERS),
        Method("greedy", _POWER_CONTROL, power_control.greedy),
        Method("local-search", _POWER_CONTROL, power_control.local_search),
        Method("grid", _POWER_CONTROL, power_control.grid, options.GRID),
        *_with_shared_resources(),
    )


@cache
def discrete_powers() -> tuple[Method, ...]:
    """One channel, where each sender chooses among power levels."""
    from cutsolver.methods import activation

    return (
        Method("search", _LINEAR | F.LEVELS | F.START, activation.search, options.SEARCH),
        Method("search", _SHANNON | F.LEVELS | F.START, activation.search, options.SEARCH),
        *_by_branch_and_price(),
    )


@cache
def constrained_links() -> tuple[Method, ...]:
    """One channel with required links or side constraints, unless the powers are continuous."""
    from cutsolver.methods import constrained, formulations

    stated = _ACTIVATION | F.REQUIRED_LINKS | F.CONSTRAINTS | F.START
    formulated = _ACTIVATION | RULES | F.START
    return (
        Method("auto", stated, constrained.auto, options.CONSTRAINED),
        Method("m2", formulated, formulations.m2, options.M2),
        Method("m1", formulated, formulations.m1, options.M1),
        Method("m1-lazy", formulated, formulations.m1_lazy, options.M1),
        Method("linearized", formulated, formulations.linearized, options.M1),
        Method("greedy", _ACTIVATION | RULES, constrained.greedy),
        Method("local-search", _ACTIVATION | RULES, constrained.local_search),
        *_by_branch_and_price(),
        Method("greedy", _SUM_RATE | RULES, constrained.greedy),
    )


@cache
def budgeted_links() -> tuple[Method, ...]:
    """One channel with power budgets, at fixed powers or at the least that meet the thresholds."""
    from cutsolver.methods import activation, power_control

    fixed = _ACTIVATION | _SUM_RATE | RULES | F.START
    as_constraints = (
        replace(method, allows=method.allows & fixed | F.BUDGETS, restates=F.BUDGETS)
        for method in constrained_links()
        if F.CONSTRAINTS in method.allows
    )
    least = _POWER_CONTROL | F.BUDGETS
    exact = least | F.START
    return (
        *as_constraints,
        Method("auto", exact, activation.search, options.SEARCH),
        Method("search", exact, activation.search, options.SEARCH),
        Method("auto", exact | RULES, power_control.under_rules, options.OPENINGS),
        Method("search", exact | RULES, power_control.under_rules, options.OPENINGS),
        Method("greedy", least, power_control.greedy),
        Method("local-search", least, power_control.local_search),
        *_by_branch_and_price(),
    )


@cache
def broadcasting() -> tuple[Method, ...]:
    """One channel with senders that broadcast, at fixed powers or at levels."""
    from cutsolver.methods import broadcast
    from cutsolver.search.coverage import search as coverage

    served = _ACTIVATION | F.LEVELS | F.BROADCAST | F.COSTS | F.BUDGETS
    exact = served | RULES | F.START
    methods = (
        Method("auto", exact, broadcast.exact, options.OPENINGS),
        Method("search", exact, broadcast.exact, options.OPENINGS),
        Method("greedy", served, coverage.greedy),
        Method("local-search", served, coverage.local_search),
        *_with_shared_resources(),
    )
    own = (replace(method, needs=F.BROADCAST) for method in methods)
    return *own, *_formulations_for_cells()


@cache
def rates_less_costs() -> tuple[Method, ...]:
    """Shannon rates on one channel at fixed powers or levels, less the costs of single links."""
    from cutsolver.methods import activation, constrained, heuristics

    plain = _SUM_RATE | F.COSTS
    exact = plain | F.LEVELS | F.START
    with_rows = plain | RULES | F.BUDGETS
    methods = (
        Method("auto", exact, activation.search, options.SEARCH),
        Method("search", exact, activation.search, options.SEARCH),
        Method("auto", with_rows | F.START, constrained.search, options.OPENINGS),
        Method("search", with_rows | F.START, constrained.search, options.OPENINGS),
        Method("auto", exact | RULES, constrained.search, options.OPENINGS),
        Method("search", exact | RULES, constrained.search, options.OPENINGS),
        Method("greedy", plain, heuristics.dense_greedy),
        Method("greedy", with_rows, constrained.greedy),
        Method("local-search", plain, heuristics.dense_local_search),
    )
    restating = (replace(method, restates=F.COSTS | F.BUDGETS) for method in methods)
    return *restating, *_by_branch_and_price()


@cache
def continuous_powers() -> tuple[Method, ...]:
    """The weighted sum of Shannon rates on one channel, with any power up to each sender's cap."""
    from cutsolver.methods import continuous_power

    served = _CONTINUOUS | REQUIRED | F.BUDGETS | F.COSTS
    exact = served | F.START
    return (
        Method("auto", exact, continuous_power.search, options.OPENINGS, restates=F.COSTS),
        Method("search", exact, continuous_power.search, options.OPENINGS, restates=F.COSTS),
        Method(
            "mixed-monotonic", F.SHANNON | F.POWER_CONTROL | F.START, continuous_power.monotonic
        ),
        Method("greedy", served, continuous_power.greedy, restates=F.COSTS),
        Method("local-search", served, continuous_power.local_search, restates=F.COSTS),
        Method("wmmse", _CONTINUOUS | REQUIRED, continuous_power.wmmse),
        # Side constraints are rows of a master.
        *_by_branch_and_price(),
    )


@cache
def several_channels() -> tuple[Method, ...]:
    """Any sum of weights or rates on several channels, which may differ or have pinned links."""
    from cutsolver.methods import activation, heuristics, power_control

    # These first ones serve only interchangeable channels.
    linear = _ACTIVATION | _POWER_CONTROL | F.CHANNELS | F.START
    rates = _SUM_RATE | F.CHANNELS | F.START
    powers = _POWER_CONTROL | F.CHANNELS
    return (
        Method("search", linear, activation.search, options.SEARCH),
        Method("search", rates, activation.search, options.SEARCH),
        Method("m2", powers | F.START, power_control.m2, options.M2_WITH_POWERS),
        Method("grid", _ACTIVATION | F.CHANNELS, heuristics.grid, options.GRID),
        Method("grid", powers, power_control.grid, options.GRID),
        *_by_branch_and_price(),
    )


@cache
def fair_powers() -> tuple[Method, ...]:
    """The max-min or proportionally fair rates on one channel, over continuous powers."""
    from cutsolver.methods import continuous_power

    exact = _CONTINUOUS | F.FAIRNESS | REQUIRED | F.BUDGETS | F.START
    return (
        Method("auto", exact, continuous_power.fair),
        Method("search", exact, continuous_power.fair),
    )


@cache
def energy_efficiency() -> tuple[Method, ...]:
    """The sum-rate for each watt on one channel, over continuous powers."""
    from cutsolver.methods import efficiency

    exact = _CONTINUOUS | F.EFFICIENCY | F.BUDGETS | F.START
    # With both, the efficiency could be negative, and no price of power may be.
    return tuple(
        Method(name, exact | either, efficiency.maximise, options.OPENINGS, restates=F.COSTS)
        for name in ("auto", "search")
        for either in (REQUIRED, F.COSTS)
    )


@cache
def least_total_power() -> tuple[Method, ...]:
    """Every receiver served, at the least total of powers and costs."""
    from cutsolver.power.serving import solving

    powers = F.WEIGHTS | F.MIN_POWER | F.POWER_CONTROL | F.LEVELS | F.SELF_INTERFERENCE
    cells = powers | F.BROADCAST | F.COSTS | F.BUDGETS | ANY_CHANNELS | F.START
    # With both, a rule could ask for several links to one receiver.
    return tuple(
        Method(name, cells | either, solving.search, needs=F.MIN_POWER)
        for name in ("auto", "search")
        for either in (RULES, F.RADIOS)
    )


@cache
def penalised_rates() -> tuple[Method, ...]:
    """Rates, where a rule may switch on a link of negative weight. It gains from interference."""
    from cutsolver.methods import constrained

    one_channel = _ACTIVATION | _SUM_RATE | RULES | F.PENALTIES
    exact = one_channel | F.LEVELS | ANY_CHANNELS | F.START
    return (
        Method("auto", exact, constrained.search, options.OPENINGS, reads_tables=True),
        Method("search", exact, constrained.search, options.OPENINGS, reads_tables=True),
        Method("greedy", one_channel, constrained.greedy, reads_tables=True),
    )


@cache
def sinr_function() -> tuple[Method, ...]:
    """A user's SINR function, at fixed powers. The search over links calls it."""
    from cutsolver.methods import channels, constrained

    served = _ACTIVATION | _SUM_RATE | F.FUNCTION | RULES
    one_channel = served | F.PENALTIES
    on_channels = served | F.CHANNELS | F.PINS | F.START
    return (
        Method(
            "auto", one_channel | F.START, constrained.search, options.OPENINGS, reads_tables=True
        ),
        Method("auto", on_channels, channels.exact, options.PRICED_AUTO, reads_tables=True),
        Method(
            "search", one_channel | F.START, constrained.search, options.OPENINGS, reads_tables=True
        ),
        Method("search", on_channels, channels.exact, options.PRICED_SEARCH, reads_tables=True),
        Method("greedy", one_channel, constrained.greedy, reads_tables=True),
    )


@cache
def certified() -> tuple[Method, ...]:
    """Link activation with a certificate, by the steps that the checker of certificates knows."""
    from cutsolver.branch_and_price import certifying as by_prices
    from cutsolver.checking.proof import cells
    from cutsolver.checking.proof.channels import CERTIFIED
    from cutsolver.methods import channels
    from cutsolver.search import certifying as by_search
    from cutsolver.search import certifying_cells as by_signals

    asked = F.CERTIFICATE | F.START
    search = Method(
        "search",
        PLAIN | asked | F.CHECKPOINT | F.WORKERS,
        by_search.run,
        options.OPENINGS,
        first_bound=by_search.sender_bound,
        certificate=by_search.certificate,
    )
    on_channels = Method(
        "auto",
        CERTIFIED | asked,
        channels.exact_from_a_proved_root,
        options.OPENINGS,
        certificate=by_prices.certificate,
    )
    with_costs = replace(
        search,
        allows=PLAIN | F.COSTS | asked,
        run=by_search.run_with_costs,
        certificate=by_search.certificate_with_costs,
    )
    for_cells = Method(
        "auto",
        cells.CERTIFIED | asked,
        by_signals.run,
        options.Takes(("greedy",)),
        reads_tables=True,
        first_bound=by_signals.receiver_bound,
        certificate=by_signals.certificate,
    )
    methods = (
        *(search, replace(search, name="auto"), on_channels),
        *(with_costs, replace(with_costs, name="auto")),
        *(for_cells, replace(for_cells, name="search", allows=for_cells.allows & ~ANY_CHANNELS)),
    )
    return tuple(replace(method, needs=F.CERTIFICATE) for method in methods)


def _by_branch_and_price() -> tuple[Method, ...]:
    """The general methods, for any channels, powers and rules. Several problems end with them."""
    from cutsolver.methods import channels

    heuristic = _ANY_SUM | ANY_CHANNELS | REQUIRED
    exact = heuristic | F.CONSTRAINTS | F.START
    formulated = _ACTIVATION | ANY_CHANNELS | RULES | F.START
    return (
        Method("auto", exact, channels.exact, options.PRICED_AUTO, reads_tables=True),
        Method("search", exact, channels.exact, options.PRICED_SEARCH, reads_tables=True),
        Method("m2", formulated, channels.m2, options.M2_ON_CHANNELS),
        Method("m1", formulated | F.LEVELS, channels.m1, options.M1_ON_CHANNELS),
        *_formulations_for_cells(),
        Method("greedy", heuristic, channels.greedy, reads_tables=True),
        Method("local-search", heuristic, channels.local_search, reads_tables=True),
        *_with_shared_resources(),
    )


def _with_shared_resources() -> tuple[Method, ...]:
    """The methods for radios, power budgets and costs, and for broadcasts on several channels.

    Any problem's own methods come before them.
    """
    shared = ANY_CHANNELS | F.RADIOS | F.BUDGETS
    exact = shared | F.COSTS | RULES | F.START
    served = (exact | _ANY_SUM, exact | _ACTIVATION | F.LEVELS | F.BROADCAST)
    takes = {"auto": options.NOTHING, "search": options.ONLY_PRICING}
    return (
        *(
            Method(name, allows, carriers.exact, takes[name], reads_tables=True)
            for name in takes
            for allows in served
        ),
        Method("water-filling", _CONTINUOUS | F.LEVELS | shared, carriers.water_filling),
    )


def _formulations_for_cells() -> tuple[Method, ...]:
    """M2 and its baselines for broadcasts, costs, radios and budgets. List them after the plain."""
    from cutsolver.methods.formulations import for_cells

    one_channel = _ACTIVATION | F.BROADCAST | F.COSTS | F.BUDGETS | RULES | F.START
    on_channels = one_channel | ANY_CHANNELS | F.RADIOS
    served = (
        ("m2", on_channels, options.M2_ON_CHANNELS),
        ("m1", on_channels | F.LEVELS, options.M1_ON_CHANNELS),
        ("m1-lazy", one_channel, options.M1_ON_CHANNELS),
        ("linearized", one_channel, options.M1_ON_CHANNELS),
    )
    return tuple(
        Method(name, allows, partial(for_cells, name), takes, reads_tables=True)
        for name, allows, takes in served
    )


PROBLEMS: tuple[Problem, ...] = (
    *(link_activation, sum_rate, least_powers, discrete_powers, constrained_links),
    *(budgeted_links, rates_less_costs),
    *(continuous_powers, several_channels, fair_powers, energy_efficiency),
    *(least_total_power, penalised_rates, sinr_function, certified, broadcasting),
)


def declared() -> Iterator[Method]:
    """The methods of all problems."""
    for problem in PROBLEMS:
        yield from _methods_of(problem)


def _methods_of(problem: Problem) -> Iterator[Method]:
    """A problem's methods. Each that knows no costs serves them too, where they fit the weights."""
    for method in problem():
        yield method
        has_weights = method.allows & (F.WEIGHTS | F.TABLE)
        if has_weights and F.COSTS not in method.allows and method.certificate is None:
            allows = method.allows & ~_KEEPING_COSTS_APART | F.COSTS
            run = partial(with_costs_in_the_weights, method.run)
            yield replace(method, allows=allows, run=run, reads_tables=False)


def method_for(features: Feature, settings: Settings, channels: int = 2) -> Method:
    """The method that the settings name. A feature or an option that it cannot serve is refused.

    The number of `channels` serves only to word a refusal.
    """
    name = validation.choose("method", settings.method, METHOD_NAMES)
    method = _chosen(name, features, channels)
    if settings.changes:
        words = _words(channels)
        context = "".join(f" with {words[feature]}" for feature in features & ~PLAIN)
        method.takes.require(name, settings, context)
    return method


def steps(tracker: Tracker) -> Iterator[None]:
    """The steps of a solve inside work that is already supervised."""
    return _chosen(tracker.settings.method, tracker.model.features).steps(tracker)


def run(tracker: Tracker) -> None:
    """Such a solve, to its end."""
    finish(steps(tracker))


@lru_cache(256)
def _chosen(name: str, features: Feature, channels: int = 2) -> Method:
    for method in _methods_of(problem_of(features)):
        if method.name != name or features not in method.allows:
            continue
        if F.TABLE in features and not method.reads_tables:
            # A user's plug-ins know the links, and would not know their modes.
            takes = replace(method.takes, plugins=False)
            return replace(method, run=partial(over_modes, method.run), takes=takes)
        return method
    by_name = sorted(declared(), key=lambda method: METHOD_NAMES.index(method.name))
    raise refusal(by_name, name, features, "method", _words(channels))


def _words(channels: int) -> dict[Feature, str]:
    return WORDS | {F.CHANNELS: f"--channels {channels}"}
