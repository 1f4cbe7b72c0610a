"""The whole problem, in parts that are independent of each other."""

from dataclasses import dataclass, replace

import numpy as np

from cutsolver.model import rules, views
from cutsolver.model.curves import FIXED, Curve, Shannon, Table, curve_of
from cutsolver.model.features import F, Feature, Support, require
from cutsolver.model.instance import Instance
from cutsolver.model.modes import at_least_steps, modes_of
from cutsolver.model.network.facts import network_features
from cutsolver.model.network.loads import Loads, loads_of, usable_loads, weight_unit
from cutsolver.model.network.naming import input_error, link_name, origin
from cutsolver.model.network.network import details
from cutsolver.model.network.requirements import require_gains, require_radio
from cutsolver.model.network.usable import own_interference
from cutsolver.model.network.variants import sharing_set_up, variant, with_current_function
from cutsolver.model.objectives import WEIGHT, Objective
from cutsolver.model.options import ProblemOptions
from cutsolver.model.rows import Rows
from cutsolver.runtime.arguments.validation import levels_by_link
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import LEAST_VALUE, MOST_VALUE
from cutsolver.runtime.errors import InputError, located

_NOTHING_ASKED = ProblemOptions()


@dataclass(frozen=True, eq=False)
class Model:
    instance: Instance
    """The interference, and the thresholds, in which minimum rates and a lowest step are held."""
    curve: Curve = FIXED
    bandwidth: float | None = None
    channels: int = 1
    power_control: bool = False
    required: Bools | None = None
    """The links that must be on, if any must."""
    objective: Objective = WEIGHT
    is_schedule: bool = False
    charges: Floats | None = None
    """What each link pays for being on, in a pricing problem over Shannon rates."""
    power_price: float = 0.0
    """What each watt costs, in a step towards the best energy efficiency."""
    asked: ProblemOptions = _NOTHING_ASKED
    """As a result or a checkpoint states the problem."""

    @classmethod
    def of(cls, instance: Instance, asked: ProblemOptions = _NOTHING_ASKED) -> "Model":
        """The best set of links."""
        instance = with_current_function(instance)
        instance, channels = views.on_channels(instance, asked.channels)
        asked = asked if channels == asked.channels else replace(asked, channels=channels)
        instance, rated = _at_levels(instance, asked), asked.aim.rated
        require_radio(instance, rated)
        if asked.power_control:
            require_gains(instance, "--power-control")
        if asked.aim.fair and (instance.weights.min(initial=0) < 0 or not instance.weights.any()):
            cause = "needs weights of 0 or more, and a link with a positive one"
            raise input_error(instance, f"{asked.flag('objective')} {cause}")
        all_on = asked.serve_all or asked.aim.fair
        required = np.ones(instance.link_count, bool) if all_on else instance.required
        curve = curve_of(instance) if rated else FIXED
        if rated and (least := instance.min_rates) is not None:
            needed = np.minimum(curve.least_sinr(least / (asked.bandwidth or 1)), MOST_VALUE)
            needed = np.maximum(instance.thresholds, np.where(least > 0, needed, 0))
            instance = variant(instance, thresholds=needed)
            required = least > 0 if required is None else required | (least > 0)
        if isinstance(curve, Table):
            if asked.bandwidth is not None:
                cause = "the network's rate table already gives the rates"
                raise InputError(f"--objective rate cannot be combined with --bandwidth: {cause}")
            instance = at_least_steps(instance)
        required = required if instance.link_count else None
        parts = asked.bandwidth, channels, asked.power_control, required, asked.aim
        return cls(instance, curve, *parts, asked=asked)

    @classmethod
    def of_schedule(
        cls, instance: Instance, asked: ProblemOptions, objective: Objective, rates: str
    ) -> "Model":
        """Each slot is a set of links at these `rates`, of the problem that is `asked`."""
        instance = with_current_function(instance)
        instance, channels = views.on_channels(instance, asked.channels)
        instance = _at_levels(instance, asked)
        if rates == Table.name:
            if instance.rate_table is None:
                raise input_error(instance, "--rates table needs a rate table; pass --rate-table")
            instance = at_least_steps(instance)
        elif instance.rate_table is not None:
            instance = variant(instance, rate_table=None)
        curve = FIXED if rates == FIXED.name else curve_of(instance)
        parts = asked.bandwidth, channels, asked.power_control, instance.required
        return cls(instance, curve, *parts, objective, True, asked=asked)

    @cached_property
    def features(self) -> Feature:
        """All that a method must allow to solve this model."""
        features = network_features(self.instance) | self.curve.feature
        min_rates_count = self.is_schedule or (self.rated and self.required is not None)
        if F.MIN_RATES in features and not min_rates_count:
            features &= ~F.MIN_RATES
        present = {
            F.FIXED_POWERS: not self.chooses_powers,
            F.POWER_CONTROL: self.power_control,
            F.CHANNELS: self.channels > 1,
            F.SERVE_ALL: self.required is not None and self.asked.serve_all,
            F.PENALTIES: self.has_rules and not self.is_schedule and self._has_penalties,
            F.CHARGES: self.charges is not None or self.power_price != 0,
            F.EFFICIENCY: self.objective.per_watt,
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
        """The required links and the constraints, lenient, over the instance's links."""
        return rules.lenient(rules.rule_rows(self.instance.constraints, self.required))

    @cached_property
    def constraint_rows(self) -> Rows:
        """The same without the required links."""
        return rules.lenient(rules.rule_rows(self.instance.constraints))

    @property
    def hereditary(self) -> bool:
        """Whether every subset of a solution is one."""
        return not self.has_rules or not (self.rule_rows.value < 0).any()

    @property
    def _has_penalties(self) -> bool:
        """Such a link gains from interference, which most bounds cannot allow for."""
        if not self.rated or not (negative := self.instance.weights < 0).any():
            return False
        return bool((negative & rules.wanted(self.rule_rows, len(negative))).any())

    @property
    def rated(self) -> bool:
        return self.curve is not FIXED

    @property
    def chooses_powers(self) -> bool:
        return self.power_control or self.levels is not None

    @property
    def continuous(self) -> bool:
        """Whether a solution's value varies smoothly with its powers, so no proof is exact."""
        return self.power_control and isinstance(self.curve, Shannon)

    @property
    def integer_slots(self) -> bool:
        return self.objective.minimised and not self.rated

    @property
    def useful_channels(self) -> int:
        """No set has more links than this, so further channels would stay empty."""
        return max(1, min(self.channels, self.instance.link_count, self.instance.node_count // 2))

    @property
    def must_be_on(self) -> Bools:
        return np.zeros(self.instance.link_count, bool) if self.required is None else self.required

    @cached_property
    def unit(self) -> float | None:
        """Every value is a whole multiple of this, if there is such a number."""
        if not isinstance(self.curve, Table) or self.charges is not None:
            return None if self.rated else weight_unit(self.instance)
        modes = modes_of(self.instance).instance
        unit = weight_unit(modes)
        return unit if unit and np.abs(modes.weights).sum() < 1e12 * unit else None

    @cached_property
    def loads(self) -> Loads:
        """The links that can add to a solution's value, or help it to keep the rules."""
        if F.PENALTIES in self.features:  # Any link may pay, by interfering with such a one.
            return usable_loads(self.instance)
        if not self.hereditary:
            usable, wanted = (
                usable_loads(self.instance),
                rules.wanted(self.rule_rows, len(self.solo)),
            )
            return usable.subset(np.flatnonzero((wanted | (self.solo > 0))[usable.link]))
        if self.charges is None:
            return loads_of(self.instance)
        usable = usable_loads(self.instance)
        return usable.subset(np.flatnonzero(self.solo[usable.link] > 0))

    @cached_property
    def solo(self) -> Floats:
        """What each link is worth alone, or -inf if it cannot work. Channels are taken as alike."""
        instance, prepared = self.instance, details(self.instance).prepared
        weights = np.maximum(instance.weights, 0) if self.rated else instance.weights
        solo = np.where(details(instance).usable, weights, -np.inf)
        if self.rated and len(links := (solo > 0).nonzero()[0]):
            if (known := prepared.get(self.curve.name)) is None or known[0] != links.tobytes():
                known = prepared[self.curve.name] = links.tobytes(), self.solo_rates(links)
            factor, weights, rates = self.bandwidth or 1, solo[links], known[1]
            with np.errstate(over="ignore"):
                solo[links] = weights * rates * factor
            for most in (float(weights.max()) * factor, float(rates.max()) * factor, solo.max()):
                if not LEAST_VALUE <= most <= MOST_VALUE * 1000:
                    raise input_error(
                        instance,
                        "weight times rate times bandwidth is outside the limits of "
                        f"{LEAST_VALUE:g} to {MOST_VALUE * 1000:g}; scale the weights or "
                        "--bandwidth",
                    )
        return solo if self.charges is None else solo - self.charges

    def solo_rates(self, links: Ints) -> Floats:
        """Without the bandwidth."""
        instance = self.instance
        senders, receivers = instance.senders[links], instance.receivers[links]
        with np.errstate(divide="ignore", over="ignore"):
            sent = instance.power[senders] if self.levels is None else self.levels[links, 0]
            noise = instance.noise[receivers] + own_interference(instance, links, sent)
            snr = instance.gain[senders, receivers] * sent / noise
        for link in links[np.isinf(snr)][:1] if isinstance(self.curve, Shannon) else ():
            raise input_error(
                instance,
                f"{link_name(instance, link)} has no noise, so without interference it has no "
                "finite rate; give its receiver some noise, or pass --noise-dbm",
            )
        return self.curve.rates(snr)

    def levels_of(self, links: Ints) -> Floats:
        """At [link, level]: the powers that each may use, or 0. A fixed power is one level."""
        senders = self.instance.senders[links, None]
        if self.levels is None:
            return self.instance.power[senders]
        return self.levels[links] * (self.levels[links] >= self.instance.min_power[senders])

    def over_modes(self) -> "Model":
        """Table rates as link activation. `modes_of` says which link each mode stands for."""
        modes = modes_of(self.instance)
        if self.has_rules:
            rows = rules.rule_rows(self.instance.constraints, self.required)
            constraints = rules.restated(rows, modes.link)
            modes = modes._replace(instance=sharing_set_up(modes.instance, constraints=constraints))
        return Model(modes.instance, FIXED, None, self.channels, self.power_control)

    def without_rules(self) -> "Model":
        instance = self.instance
        if instance.required is not None or instance.constraints:
            instance = instance.replace(required=None, constraints=None)
        return replace(self, instance=instance, required=None)

    def require(self, *declared: Support) -> None:
        """Refuse whatever a command does not allow."""
        with located(origin(self.instance)):
            require(declared, declared[0].name, self.features)


def _at_levels(instance: Instance, asked: ProblemOptions) -> Instance:
    if instance.levels is None and not asked.has_levels:
        return instance
    with located(origin(instance)):
        asked.refuse_levels()
        levels = levels_by_link(asked.power_levels, instance.link_count)
    return views.at_levels(instance, levels)
