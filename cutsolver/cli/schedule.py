"""Find the shortest or the fairest schedule, for links or for flows."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from heapq import nlargest
from typing import Any

from cutsolver.cli import flags, output, summaries, targets
from cutsolver.cli.progress import live_bounds
from cutsolver.model.curves import RATES
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import LEVELS
from cutsolver.model.network.network import details
from cutsolver.model.objectives import OF_SCHEDULES
from cutsolver.model.results.result import ActiveLink, arrow
from cutsolver.model.results.schedule import Schedule, Slot
from cutsolver.runtime.errors import InputError, Unwritten
from cutsolver.scheduling.schedule import LOOPS, POLICIES, schedule

_PROBLEM_OPTIONS = ("objective", "rates", "channels", "power_control", LEVELS, "bandwidth")
_POLICY_OPTIONS = ("policy", "loop", "granularity")
_BOTTLENECKS_SHOWN = 5
_SEE_WHY = "to see why, run `cutsolver explain --schedule` with the same network and problem"
_VERDICTS = {True: "feasible", False: "infeasible", None: "undecided"}
_CHANNEL_PLANS = {
    True: "a node may change its channel from slot to slot; for a fixed plan, pin the links",
    False: "the channel plan is fixed: no node changes its channel",
}


def configure(parser: ArgumentParser) -> None:
    """Add the flags for the arguments of `schedule`, and for its plots."""
    add = parser.add_argument
    add("--objective", choices=OF_SCHEDULES, help="default: length, which serves the demands")
    add("--rates", choices=RATES, help="default: the network's table, or else log2(1 + SINR)")
    add("--channels", type=int, metavar="J", help="channels that do not interfere")
    add("--power-control", **flags.SWITCH, help="choose powers, up to each node's own")
    flags.add_levels(parser)
    add("--policy", choices=POLICIES, help="column generation (default), or a rule for each step")
    add(
        "--loop", choices=LOOPS, help="a policy picks anew each step (default), or when a link ends"
    )
    add("--granularity", type=int, metavar="T", help="a policy's steps per unit of time (1000)")
    add("--bandwidth", type=float, metavar="HZ", help="demands and rates are in bit/s")
    flags.add_results(parser, table=True)
    add("--certificate", metavar="F", help="write a proof of the bound, for `check`")
    add("--plot", metavar="F", help="draw the frame, and any routes or fair shares")
    add("--plot-residual", metavar="F", help="draw the demand left over time, for each policy")
    flags.add_limits(parser)
    flags.add_input(parser)


def run(options: Namespace) -> int:
    """Schedule, deliver the answer, and then draw the plots."""
    targets.check_targets(options, "output", "table", "plot", "plot_residual", "certificate")
    flags.take_entry_options(options, "schedule")
    instance = flags.read_instance(options)
    problem = flags.given(options, (*_PROBLEM_OPTIONS, *flags.LIMITS))
    policy = flags.given(options, _POLICY_OPTIONS)
    serves_link_demands = instance.flows is None and options.objective in (None, "length")
    if options.plot_residual and not serves_link_demands:
        raise InputError(
            "--plot-residual shows the links' own demands, so not flows or fair shares"
        )
    try:
        with live_bounds() as progress:
            found = schedule(
                instance, progress=progress, certificate=options.certificate, **problem, **policy
            )
    except Unwritten as error:  # Only the certificate is lost.
        _deliver(options, instance, error.answer)
        raise
    status = _deliver(options, instance, found)
    if options.plot is not None or options.plot_residual is not None:
        _draw(options, instance, found, problem, policy)
    return status


def _deliver(options: Namespace, instance: Instance, found: Schedule) -> int:
    return output.deliver_answer(options, instance, found, lambda: _summary(instance, found))


def _draw(
    options: Namespace,
    instance: Instance,
    found: Schedule,
    problem: dict[str, Any],
    policy: dict[str, Any],
) -> None:
    """Save the plots. That of the residuals runs the other policies, with the same keywords."""
    from cutsolver.studies.reports import figures, schedule_plots

    if options.plot is not None:
        figures.save(schedule_plots.overview(instance, found), options.plot)
    if options.plot_residual is not None:
        schedules = [found]
        if found.status != "interrupted":
            schedules += schedule_plots.other_policies(instance, found, problem, policy)
        figures.save(schedule_plots.residuals(instance, schedules), options.plot_residual)


def _summary(instance: Instance, found: Schedule) -> Iterator[str]:
    if found.length is None:
        yield f"{found.status}: {found.reason}"
    else:
        yield from _bound_lines(found)
    if found.feasible is False:
        yield _SEE_WHY
    if found.length is None:
        return
    if found.may_switch_channels is not None:
        yield _CHANNEL_PLANS[found.may_switch_channels]
    if found.policy == "optimal" and found.prices:
        yield _bottleneck_line(instance, found)
    is_conflict_graph = bool(details(instance).conflicts)
    yield from _throughput_table(found, is_conflict_graph)
    yield from _route_table(found)
    shows_powers = (
        found.power_control or found.power_levels is not None or instance.levels is not None
    )
    yield from _slot_table(found, is_conflict_graph, shows_powers)


def _bound_lines(found: Schedule) -> Iterator[str]:
    """The status with the bounds, and for a length what follows from them."""
    if found.objective != "length":
        yield (
            f"{found.status}: {found.objective} value {found.value:.8g}, upper bound "
            f"{found.upper_bound:.8g}, gap {found.gap:.1%} ({found.seconds:.2f} s)"
        )
        return
    yield (
        f"{found.status}: length {found.length:.8g}, lower bound {found.lower_bound:.8g} "
        f"(policy {found.policy}, {found.seconds:.2f} s)"
    )
    if found.rates == "fixed":
        yield f"LP bound {found.lp_bound:.8g}"
    else:
        yield f"the demands are {_VERDICTS[found.feasible]}"


def _bottleneck_line(instance: Instance, found: Schedule) -> str:
    shares = found.bottleneck(instance).items()
    largest = nlargest(_BOTTLENECKS_SHOWN, shares, key=lambda item: item[1])
    parts = [f"{arrow(*link)} {share:.0%}" for link, share in largest if share]
    return f"bottleneck: {', '.join(parts)}"


def _throughput_table(found: Schedule, is_conflict_graph: bool) -> list[str]:
    shares = found.throughputs
    if is_conflict_graph:
        header = ["vertex", "throughput"]
        rows = ([share.sender, f"{share.throughput:.6g}"] for share in shares)
    else:
        header = ["from", "to", "throughput"]
        rows = ([share.sender, share.receiver, f"{share.throughput:.6g}"] for share in shares)
    return summaries.short_table(header, rows, len(shares), text_columns=len(header) - 1)


def _route_table(found: Schedule) -> list[str]:
    rows = ((" -> ".join(route.path), f"{route.amount:.6g}") for route in found.routes)
    return summaries.short_table(["route", "amount"], rows, len(found.routes), text_columns=1)


def _slot_table(found: Schedule, is_conflict_graph: bool, shows_powers: bool) -> list[str]:
    def links_text(slot: Slot) -> str:
        return " ".join(_link_text(link, found.channels > 1, shows_powers) for link in slot.links)

    header = ["duration", "vertices" if is_conflict_graph else "links"]
    rows = ((f"{slot.duration:.6g}", links_text(slot)) for slot in found.slots)
    return summaries.short_table(header, rows, len(found.slots), text_columns=2)


def _link_text(link: ActiveLink, shows_channel: bool, shows_power: bool) -> str:
    """The link's ends, with its channel and its power where those were chosen."""
    choices = []
    if shows_channel:
        choices.append(f"channel {link.channel}")
    if shows_power:
        choices.append(f"{link.power:.3g} W")
    ends = arrow(link.sender, link.receiver)
    return f"{ends} ({', '.join(choices)})" if choices else ends
