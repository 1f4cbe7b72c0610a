"""Find the shortest or the fairest schedule, for links or for flows."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from heapq import nlargest

from cutsolver.cli import flags, output
from cutsolver.cli.progress import live_bounds
from cutsolver.model.curves import RATES
from cutsolver.model.instance import Instance
from cutsolver.model.keywords import LEVELS
from cutsolver.model.network.network import details
from cutsolver.model.objectives import OF_SCHEDULES
from cutsolver.model.results.result import ActiveLink, arrow
from cutsolver.model.results.schedule import Schedule
from cutsolver.runtime.errors import InputError, Unwritten
from cutsolver.scheduling.schedule import LOOPS, POLICIES, schedule

_TERMS = ("objective", "rates", "channels", "power_control", LEVELS, "bandwidth")
_VERDICTS = {True: "feasible", False: "infeasible", None: "undecided"}


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--objective", choices=OF_SCHEDULES, help="default: length, which serves the demands")
    add("--rates", choices=RATES, help="default: the network's table, or else log2(1 + SINR)")
    add("--channels", type=int, metavar="J", help="channels that do not interfere")
    add("--power-control", action="store_true", help="choose powers, up to each node's own")
    flags.add_levels(add)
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
    output.check_targets(options, "output", "table", "plot", "plot_residual", "certificate")
    instance = flags.read_instance(options)
    shared = flags.given(options, (*_TERMS, *flags.LIMITS))
    own = flags.given(options, ("policy", "loop", "granularity"))
    if options.plot_residual and (
        instance.flows is not None or options.objective not in (None, "length")
    ):
        raise InputError(
            "--plot-residual shows the links' own demands, so not flows or fair shares"
        )
    try:
        with live_bounds() as progress:
            found = schedule(
                instance, progress=progress, certificate=options.certificate, **shared, **own
            )
    except Unwritten as error:
        answer: Schedule = error.answer
        output.deliver_answer(options, instance, answer, lambda: _summary(instance, answer))
        raise
    status = output.deliver_answer(options, instance, found, lambda: _summary(instance, found))
    if options.plot is not None or options.plot_residual is not None:
        from cutsolver.studies.reports import figures, schedule_plots

        if options.plot is not None:
            figures.save(schedule_plots.overview(instance, found), options.plot)
        if options.plot_residual is not None:
            rivals = [] if status else schedule_plots.other_policies(instance, found, shared, own)
            figures.save(
                schedule_plots.residuals(instance, [found, *rivals]), options.plot_residual
            )
    return status


def _summary(instance: Instance, found: Schedule) -> Iterator[str]:
    if found.length is None:
        yield f"infeasible: {found.reason}"
        return
    if found.objective != "length":
        yield (
            f"{found.status}: {found.objective} value {found.value:.8g}, upper bound "
            f"{found.upper_bound:.8g}, gap {found.gap:.1%} ({found.seconds:.2f} s)"
        )
    else:
        yield (
            f"{found.status}: length {found.length:.8g}, lower bound {found.lower_bound:.8g} "
            f"(policy {found.policy}, {found.seconds:.2f} s)"
        )
        fixed = found.rates == "fixed"
        yield (
            f"LP bound {found.lp_bound:.8g}"
            if fixed
            else f"the demands are {_VERDICTS[found.feasible]}"
        )
    if found.policy == "optimal" and found.prices:
        shares = nlargest(5, found.bottleneck(instance).items(), key=lambda item: item[1])
        yield "bottleneck: " + ", ".join(
            f"{arrow(*link)} {part:.0%}" for link, part in shares if part
        )
    ends = ["vertex"] if details(instance).conflicts else ["from", "to"]
    given = (
        (*(t.sender, t.receiver)[: len(ends)], f"{t.throughput:.6g}") for t in found.throughputs
    )
    yield from output.short_table([*ends, "throughput"], given, len(found.throughputs), len(ends))
    routes = ((" -> ".join(route.path), f"{route.amount:.6g}") for route in found.routes)
    yield from output.short_table(["route", "amount"], routes, len(found.routes), 1)
    rows = (
        (f"{slot.duration:.6g}", " ".join(_entry(found, link) for link in slot.links))
        for slot in found.slots
    )
    yield from output.short_table(
        ["duration", "vertices" if len(ends) == 1 else "links"], rows, len(found.slots), 2
    )


def _entry(found: Schedule, link: ActiveLink) -> str:
    chosen = [f"channel {link.channel}"] * (found.channels > 1)
    chosen += [f"{link.power:.3g} W"] * found.power_control
    return arrow(link.sender, link.receiver) + f" ({', '.join(chosen)})" * bool(chosen)
