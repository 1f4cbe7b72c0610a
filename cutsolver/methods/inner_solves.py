"""A solve of the same problem in other terms, which passes what it finds on to the original."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import first_bound
from cutsolver.methods.method import Run
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.variants import variant
from cutsolver.model.results.result import TracePoint


def inner_tracker(
    outer: Tracker, evaluator: Evaluator, original: Callable[[Activation], Activation]
) -> Tracker:
    """A tracker for the evaluator's model. `original` turns one of its sets into one of `outer`."""

    def pass_on(point: TracePoint) -> None:
        outer.offer(original(inner.best), point.source)
        if inner.infeasible:
            outer.prove_infeasible(point.source)
        outer.tighten(point.upper_bound, point.source)

    inner = Tracker(
        evaluator.model,
        replace(outer.settings, time_limit=None),
        progress=pass_on,
        clock=outer.clock,
        evaluator=evaluator,
        satisfied=lambda _: outer.finished,
        statistics=outer.statistics,
    )
    inner.checkpoint = outer.checkpoint
    inner.workers = outer.workers
    inner.pool = outer.pool
    inner.tighten(first_bound.degree_bound(inner, inner.model.loads), first_bound.SOURCE)
    first_bound.require_links(inner)
    return inner


def with_costs_in_the_weights(run: Run, tracker: Tracker, _: Loads) -> Iterator[None] | None:
    """Run an algorithm that knows no costs. A sender with one link at a time pays through that."""
    instance = tracker.instance
    assert instance.cost is not None
    weights = instance.weights - instance.cost[instance.senders]
    model = replace(tracker.model, instance=variant(instance, weights=weights, cost=None))
    inner = inner_tracker(tracker, Evaluator(model), lambda chosen: chosen)
    if tracker.start is not None:
        inner.take_start(tracker.start)
    return None if inner.finished else run(inner, model.loads)
