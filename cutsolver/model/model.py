"""The model: one frozen value that says all that is solved.

Its parts are independent of each other: the network, the curve from SINR to rate, the channels,
the way in which powers are chosen, the rules and the objective. *Rules* are the required links and
the side constraints. Every method, the verifier and a schedule's slots read the same model.

A node is in one active link at most, unless it broadcasts or has several radios. A set's value is
computed by the verifier, from `Model.instance`, which therefore keeps the user's own weights.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from cutsolver.model import rules, views
from cutsolver.model.budget_rows import BudgetRows
from cutsolver.model.curves import FIXED, Curve, Shannon, Table, curve_of
from cutsolver.model.features import F, Feature, Support, require
from cutsolver.model.instance import Instance
from cutsolver.model.link_budgets import affordable_links
from cutsolver.model.modes import at_least_steps, modes_of
from cutsolver.model.network.facts import network_features
from cutsolver.model.network.idle_facts import idle_facts
from cutsolver.model.network.loads import Loads, loads_of, usable_loads, weight_unit
from cutsolver.model.network.naming import input_error, link_name, origin
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import require_gains, require_radio
from cutsolver.model.network.usable import own_interference
from cutsolver.model.network.variants import (
    sharing_set_up,
    variant,
    with_current_function,
    with_further_links,
)
from cutsolver.model.objectives import WEIGHT, Objective
from cutsolver.model.options import ProblemOptions
from cutsolver.model.rows import Rows
from cutsolver.runtime.arguments.validation import levels_by_link
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import LEAST_POWER_GAP, LEAST_VALUE, MOST_VALUE, POWER_GAP
from cutsolver.runtime.errors import InputError, located, warn

_NOTHING_ASKED = ProblemOptions()
_MOST_TABLE_UNITS = 1e12
"""In all modes together. Beyond this, a weight times a rate may be rounded by more than a unit."""
_MOST_SOLO_VALUE = MOST_VALUE * 1000
"""The largest weight, at a rate that no finite SINR exceeds."""


@dataclass(frozen=True, eq=False)
class Model:
    """A network with a problem on it. `of` and `of_schedule` make one from a user's keywords."""

    instance: Instance
    """The user's network, with its thresholds raised to what minimum rates or a rate table need."""
    curve: Curve = FIXED
    bandwidth: float | None = None
    channels: int = 1
    power_control: bool = False
    required: Bools | None = None
    """The links that must be on, if any must."""
    objective: Objective = WEIGHT
    is_schedule: bool = False
    charges: Floats | None = None
    """What each link pays for being on. Only pricing sets this, and only where rates count, since
    a charge on a plain weight is simply taken off that weight."""
    power_price: Floats | None = None
    """At [link]: what each of its watts costs, which is at least 0. Continuous powers and levels
    are priced so: for the duals of power budgets, and in a step towards the best efficiency."""
    asked: ProblemOptions = _NOTHING_ASKED
    """The user's keywords, by which a result or a checkpoint states the problem."""

    @classmethod
    def of(cls, instance: Instance, asked: ProblemOptions = _NOTHING_ASKED) -> "Model":
        """The model whose solution is one set of links, as the keywords in `asked` describe it."""
        instance = with_current_function(instance)
        if asked.aim.least_power:
            instance = _with_a_link_to_each_receiver(instance)
        instance, channels = views.on_channels(instance, asked.channels)
        if channels != asked.channels:
            asked = replace(asked, channels=channels)
        instance = _at_levels(instance, asked)
        _require_fit(instance, asked)

        objective = asked.aim
        if objective.least_power:
            instance = _without_weights(instance)
            asked = replace(asked, power_control=instance.levels is None)
        required = instance.required
        if asked.serve_all or objective.fair:
            required = np.ones(instance.link_count, bool)
        curve = curve_of(instance) if objective.rated else FIXED
        if objective.rated and instance.min_rates is not None:
            has_min_rate = instance.min_rates > 0
            required = has_min_rate if required is None else required | has_min_rate
            instance = _with_thresholds_for_min_rates(instance, curve, asked.bandwidth, channels)
        if isinstance(curve, Table):
            if asked.bandwidth is not None:
                cause = "the network's rate table already gives the rates"
                raise InputError(f"--objective rate cannot be combined with --bandwidth: {cause}")
            instance = at_least_steps(instance)
        return cls(
            instance,
            curve,
            bandwidth=asked.bandwidth,
            channels=channels,
            power_control=asked.power_control,
            required=required if instance.link_count else None,
            objective=objective,
            asked=asked,
        )

    @classmethod
    def of_schedule(
        cls, instance: Instance, asked: ProblemOptions, objective: Objective, rates: str
    ) -> "Model":
        """The model of a schedule, whose slots are sets of links at the curve named by `rates`."""
        instance = with_current_function(instance)
        instance, channels = views.on_channels(instance, asked.channels)
        instance = _at_levels(instance, asked)
        if instance.cost is not None:
            warn(
                f"{origin(instance)}: a schedule counts time and rates, and not the senders' costs"
            )
            instance = variant(instance, cost=None)
        if rates == Table.name:
            if instance.rate_table is None:
                raise input_error(instance, "--rates table needs a rate table; pass --rate-table")
            instance = at_least_steps(instance)
        elif instance.rate_table is not None:
            instance = variant(instance, rate_table=None)
        return cls(
            instance,
            FIXED if rates == FIXED.name else curve_of(instance),
            bandwidth=asked.bandwidth,
            channels=channels,
            power_control=asked.power_control,
            required=instance.required,
            objective=objective,
            is_schedule=True,
            asked=asked,
        )

    @cached_property
    def features(self) -> Feature:
        """All that a method must allow to solve this model."""
        features = network_features(self.instance) | self.curve.feature
        min_rates_count = self.is_schedule or (self.rated and self.required is not None)
        if F.MIN_RATES in features and not min_rates_count:
            features &= ~F.MIN_RATES
        if self.channels == 1:
            features &= ~F.RADIOS
        present = {
            F.FIXED_POWERS: not self.chooses_powers,
            F.POWER_CONTROL: self.power_control,
            F.CHANNELS: self.channels > 1,
            F.SERVE_ALL: self.required is not None and self.asked.serve_all,
            F.PENALTIES: self.has_rules and not self.is_schedule and self._has_penalties,
            F.CHARGES: self.charges is not None or self.power_price is not None,
            F.EFFICIENCY: self.objective.per_watt,
            F.MIN_POWER: self.objective.least_power,
            F.FAIRNESS: self.objective.fair,
            F.FLOWS: self.instance.flows is not None and self.is_schedule,
        }
        for feature, is_present in present.items():
            if is_present:
                features |= feature
        return features

    @property
    def levels(self) -> Floats | None:
        """At [link, level]: the powers that a link chooses from, the highest first, or 0."""
        return self.instance.levels

    @property
    def log_weight(self) -> float:
        """The total weight, where a set's value is a sum of logarithms."""
        return float(self.instance.weights.sum()) if self.objective.logarithmic else 0.0

    @property
    def has_rules(self) -> bool:
        return self.required is not None or bool(self.instance.constraints)

    @cached_property
    def rule_rows(self) -> Rows:
        """The rules as rows over the instance's links, scaled and slightly relaxed for a solver."""
        return rules.lenient(rules.rule_rows(self.instance.constraints, self.required))

    @cached_property
    def constraint_rows(self) -> Rows:
        """The same without the required links."""
        return rules.lenient(rules.rule_rows(self.instance.constraints))

    @cached_property
    def terms_of_link(self) -> defaultdict[int, list[tuple[int, float]]]:
        """For each link: the number of each constraint that names it, with its coefficient."""
        terms = defaultdict(list)
        for number, constraint in enumerate(self.instance.constraints):
            for link, coefficient in zip(constraint.links, constraint.coefficients, strict=True):
                terms[link].append((number, coefficient))
        return terms

    @cached_property
    def unmet_when_empty(self) -> list[int]:
        """The numbers of the constraints that a set breaks if it has none of their links."""
        constraints = enumerate(self.instance.constraints)
        return [
            number for number, each in constraints if (each.lower or 0) > 0 or (each.upper or 0) < 0
        ]

    @cached_property
    def budget_rows(self) -> BudgetRows:
        return BudgetRows.of(self.instance, self.channels)

    @property
    def hereditary(self) -> bool:
        """Whether every subset of a solution is one."""
        if self.objective.least_power:
            return False
        return not self.has_rules or not (self.rule_rows.value < 0).any()

    @property
    def _has_penalties(self) -> bool:
        """Whether a rule may switch on a link whose rate has a negative weight.

        Such a link gains from interference, which most bounds cannot allow for.
        """
        negative = self.instance.weights < 0
        if not self.rated or not negative.any():
            return False
        return bool((negative & rules.wanted(self.rule_rows, len(negative))).any())

    @property
    def rated(self) -> bool:
        """Whether a link's rate depends on its SINR."""
        return self.curve is not FIXED

    @property
    def chooses_powers(self) -> bool:
        return self.power_control or self.levels is not None

    @property
    def has_budgeted_powers(self) -> bool:
        """Whether power budgets decide, as caps do, if a set on the one channel has powers."""
        has_one_channel = self.channels == 1 and self.instance.channel_labels is None
        return self.power_control and has_one_channel and bool(self.instance.power_budgets)

    @property
    def continuous(self) -> bool:
        """Whether Shannon rates vary smoothly with the powers, so no proof is exact."""
        return self.power_control and isinstance(self.curve, Shannon)

    @property
    def loose_gap(self) -> float | None:
        """Relative. Where the value varies smoothly with the powers, bounds meet this far apart."""
        if self.continuous:
            return POWER_GAP
        return LEAST_POWER_GAP if self.power_control and self.objective.least_power else None

    @property
    def integer_slots(self) -> bool:
        """Whether the answer is a frame, whose slots have whole durations."""
        return self.objective.minimised and not self.rated

    @property
    def useful_channels(self) -> int:
        """The channels, but no more than a set can have links. Further ones would stay empty."""
        if F.RADIOS in self.features:
            return self.channels
        return max(1, min(self.channels, self.instance.link_count, self.instance.node_count // 2))

    @property
    def must_be_on(self) -> Bools:
        """`required`, as a mask also where no link is."""
        return np.zeros(self.instance.link_count, bool) if self.required is None else self.required

    @cached_property
    def unit(self) -> float | None:
        """Every value is a whole multiple of this, if there is such a number."""
        if self.objective.least_power or self.power_price is not None:
            return None
        if not self.rated:
            return weight_unit(self.instance)
        if not isinstance(self.curve, Table) or self.charges is not None:
            return None
        modes = modes_of(self.instance).instance
        unit = weight_unit(modes)
        if unit and np.abs(modes.weights).sum() < _MOST_TABLE_UNITS * unit:
            return unit
        return None

    @cached_property
    def loads(self) -> Loads:
        """The links that can add to a solution's value, or help it to keep the rules."""
        if F.PENALTIES in self.features:  # Any link may pay, by interfering with such a one.
            return usable_loads(self.instance)
        if self.hereditary and self.charges is None and not self.has_budgeted_powers:
            return loads_of(self.instance)
        useful = self.solo > 0
        if not self.hereditary:
            useful |= rules.wanted(self.rule_rows, len(useful)) & np.isfinite(self.solo)
        usable = usable_loads(self.instance)
        return usable.subset(np.flatnonzero(useful[usable.link]))

    @cached_property
    def solo(self) -> Floats:
        """Each link's value alone, or -inf if it cannot work. Channels are taken as alike."""
        instance = self.instance
        weights = np.maximum(instance.weights, 0) if self.rated else instance.weights
        values = np.where(details(instance).usable, weights, -np.inf)
        if self.has_budgeted_powers:
            values[~affordable_links(instance)] = -np.inf
        if self.rated:
            earning = (values > 0).nonzero()[0]
            if len(earning):
                values[earning] = self._weighted_solo_rates(earning)
        return values if self.charges is None else values - self.charges

    def _weighted_solo_rates(self, links: Ints) -> Floats:
        """Weight times rate times bandwidth, which must stay within the range of floats."""
        # A loop over new weights mostly asks for the same links again.
        prepared = details(self.instance).prepared
        last_links, rates = prepared.get(self.curve.name, (None, None))
        if last_links != links.tobytes():
            rates = self.solo_rates(links)
            prepared[self.curve.name] = links.tobytes(), rates
        weights = self.instance.weights[links]
        bandwidth = self.bandwidth or 1
        with np.errstate(over="ignore"):
            values: Floats = weights * rates * bandwidth
        products = float(weights.max()) * bandwidth, float(rates.max()) * bandwidth, values.max()
        if not all(LEAST_VALUE <= product <= _MOST_SOLO_VALUE for product in products):
            raise input_error(
                self.instance,
                "weight times rate times bandwidth is outside the limits of "
                f"{LEAST_VALUE:g} to {_MOST_SOLO_VALUE:g}; scale the weights or --bandwidth",
            )
        return values

    def solo_rates(self, links: Ints) -> Floats:
        """The rate of each of `links` when it is alone at its highest power, for 1 Hz."""
        instance = self.instance
        senders, receivers = instance.senders[links], instance.receivers[links]
        with np.errstate(divide="ignore", over="ignore"):
            sent = instance.power[senders] if self.levels is None else self.levels[links, 0]
            noise = instance.noise[receivers] + own_interference(instance, links, sent)
            snr = instance.gain[senders, receivers] * sent / noise
        noiseless = links[np.isinf(snr)]
        if isinstance(self.curve, Shannon) and len(noiseless):
            raise input_error(
                instance,
                f"{link_name(instance, noiseless[0])} has no noise, so without interference it has "
                "no finite rate; give its receiver some noise, or pass --noise-dbm",
            )
        return self.curve.rates(snr)

    def levels_of(self, links: Ints) -> Floats:
        """At [link, level]: the powers that each may use, or 0. A fixed power is one level."""
        senders = self.instance.senders[links, None]
        if self.levels is None:
            return self.instance.power[senders]
        levels = self.levels[links]
        return np.where(levels >= self.instance.min_power[senders], levels, 0.0)

    def over_modes(self) -> "Model":
        """Table rates as link activation. `modes_of` says which link each mode stands for."""
        modes = modes_of(self.instance)
        if self.has_rules:
            rows = rules.rule_rows(self.instance.constraints, self.required)
            constraints = rules.restated(rows, modes.link)
            modes = modes._replace(instance=sharing_set_up(modes.instance, constraints=constraints))
        return Model(modes.instance, channels=self.channels, power_control=self.power_control)

    def without_rules(self) -> "Model":
        """The model without required links, side constraints and power budgets."""
        instance = self.instance
        if instance.required is not None or instance.constraints or instance.power_budgets:
            instance = instance.replace(required=None, constraints=None, power_budgets=None)
        return replace(self, instance=instance, required=None)

    def require(self, *declared: Support) -> None:
        """Refuse the model, unless one of a command's declarations allows all its features."""
        with located(origin(self.instance)):
            require(declared, declared[0].name, self.features)
        self.warn_of_idle_facts()

    def warn_of_idle_facts(self) -> None:
        """Warn of each fact of cells that is stated in vain."""
        messages = idle_facts(self.instance)
        if self.instance.radios is not None and self.channels == 1:
            messages.append("radios has no effect, since there is only one channel")
        for message in messages:
            warn(f"{origin(self.instance)}: {message}")


def channels_of_links(instance: Instance, channels: int) -> Ints:
    """At [link]: on how many of so many channels the radios of its two ends let it be at once."""
    if instance.radios is None:
        return np.ones(instance.link_count, np.int64)
    radios = np.minimum(instance.radios[instance.senders], instance.radios[instance.receivers])
    return np.minimum(radios, channels)


def _require_fit(instance: Instance, asked: ProblemOptions) -> None:
    """Refuse a network that lacks what the problem needs."""
    require_radio(instance, asked.aim.rated)
    if asked.aim.least_power:
        require_gains(instance, asked.flag("objective"))
    if asked.power_control:
        require_gains(instance, "--power-control")
    if asked.aim.fair and (instance.weights.min(initial=0) < 0 or not instance.weights.any()):
        cause = "needs weights of 0 or more, and a link with a positive one"
        raise input_error(instance, f"{asked.flag('objective')} {cause}")


def _with_a_link_to_each_receiver(instance: Instance) -> Instance:
    """The network in which a receiver of a matrix over pairs has a link, even if none can work.

    The derived links leave out a receiver that no sender reaches. It must be served all the same,
    so it gets the link from its loudest sender, and the problem is then found to be infeasible.
    """
    given = details(instance)
    if given.sides is None or given.links_listed or given.threshold is None:
        return instance
    sender_count = given.sides[0]
    unreached = np.setdiff1d(np.arange(sender_count, instance.node_count), instance.receivers)
    if not len(unreached):
        return instance
    heard = instance.power[:sender_count, None] * instance.gain[:sender_count, unreached]
    warn(
        f"{origin(instance)}: {instance.ids[unreached[0]]} meets its threshold from no sender, "
        "even without interference"
    )
    return with_further_links(instance, heard.argmax(axis=0), unreached, given.threshold)


def _without_weights(instance: Instance) -> Instance:
    """The network for an objective that counts only powers and costs. It warns of what is lost."""
    if instance.min_rates is not None:
        warn(f"{origin(instance)}: --objective min-power meets thresholds, and not a min_rate")
    if (instance.weights == 1).all():
        return instance
    warn(f"{origin(instance)}: --objective min-power serves every receiver, and uses no weights")
    return instance.with_weights(1)


def _with_thresholds_for_min_rates(
    instance: Instance, curve: Curve, bandwidth: float | None, channels: int
) -> Instance:
    """The network in which a link that meets its threshold also reaches its minimum rate.

    That leaves out a link that may use several channels, since their rates add up.
    """
    assert instance.min_rates is not None
    needed = np.minimum(curve.least_sinr(instance.min_rates / (bandwidth or 1)), MOST_VALUE)
    needed = np.where(
        (instance.min_rates > 0) & (channels_of_links(instance, channels) == 1), needed, 0
    )
    return variant(instance, thresholds=np.maximum(instance.thresholds, needed))


def _at_levels(instance: Instance, asked: ProblemOptions) -> Instance:
    """The network with power levels for every link, if it or the keywords give any."""
    if instance.levels is None and not asked.has_levels:
        return instance
    with located(origin(instance)):
        asked.refuse_levels()
        levels = levels_by_link(asked.power_levels, instance.link_count)
    return views.at_levels(instance, levels)
