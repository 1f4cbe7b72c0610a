import brute

from cutsolver import Instance
from cutsolver.model.model import Model
from cutsolver.model.objectives import OF_SCHEDULES
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings
from cutsolver.runtime.tuning import ScheduleTuning, Tuning
from cutsolver.scheduling.schedule import schedule_under


def noisy(seed, **extra):
    base = brute.random_instance(seed, 10, 14)
    gains = {"positions": base.positions, "exponent": base.exponent}
    if base.exponent is None:
        gains = {"matrix": base.gain, "rows": "sender"}
    links = {"links": base.links, "threshold": base.thresholds, "weights": base.weights}
    return Instance(power=base.power, noise=base.noise + 1e-4, **gains, **links, **extra)


def two_links(**fields):
    gain = [[1, 0.75**-3], [0.75**-3, 1]]
    radio = {"power": 3, "noise": 1, "threshold": 0.1}
    return Instance.from_link_gains(gain, rows="sender", **radio | fields)


def model_of(network, objective="length", rates="shannon", **options):
    return Model.of_schedule(network, ProblemOptions(**options), OF_SCHEDULES[objective], rates)


def planned(network, terms, caplog, **tuning):
    """The schedule, and the length and the bound after each phase that ran."""
    settings = Settings(tuning=Tuning(schedules=ScheduleTuning(**tuning)))
    with caplog.at_level("DEBUG", "cutsolver.columns"):
        found = schedule_under(model_of(network, *terms), settings)
    return found, {r.args[0]: r.args[1:] for r in caplog.records if r.module == "planner"}
