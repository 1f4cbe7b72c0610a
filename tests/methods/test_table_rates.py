"""Rate tables, least powers, and rates on channels, against brute force."""

import itertools
import json
import math
from functools import cache
from pathlib import Path

import brute
import highspy
import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, InputWarning, Instance

TABLE = [(0.8, 1.5), (2, 2), (10, 4.5)]


@cache
def radio(seed, table=True):
    """Round gains meet the steps exactly, and floors of up to the cap bind."""
    random = np.random.default_rng(seed)
    gain = (
        random.choice([0, 0.01, 0.05, 0.1, 0.5], (8, 8)) if seed % 2 else random.random((8, 8)) ** 4
    )
    pairs = list(itertools.permutations(range(8), 2))
    links = {(0, 4), (1, 5), (2, 6), (3, 7), *(pairs[i] for i in random.choice(len(pairs), 3))}
    gain[tuple(np.array([*links]).T)] = random.choice([0.5, 1, 1], len(links))
    return Instance.from_gain_matrix(
        gain,
        rows="sender",
        links=sorted(links),
        power=1,
        min_power=random.choice([0, 0.1, 0.5, 1], 8),
        noise=random.choice([0, 0.01, 0.05] if table else [0.01, 0.05]),
        threshold=[None, 3][seed % 3 == 0] if table else 2,
        weights=random.integers(1, 4, len(links)),
        rate_table=TABLE if table else None,
    )


def powers_exist(instance, links, needs):
    """Whether the least powers that meet the needs and the floors are within the caps.

    All links start at their floors. Each round frees those that need more, and solves for them.
    """
    senders = instance.senders[list(links)]
    receivers = instance.receivers[list(links)]
    gain = instance.gain[np.ix_(senders, receivers)].T
    demand = np.array(needs) * (1 - 5e-10) / gain.diagonal()
    coupling = demand[:, None] * (gain - np.diag(gain.diagonal()))
    if np.abs(np.linalg.eigvals(coupling)).max() >= 1:
        return False
    against_noise = demand * instance.noise[receivers]
    floors = np.maximum(instance.min_power[senders], 1e-4)
    powers = floors
    is_free = np.zeros(len(links), bool)
    for _ in links:
        is_free |= against_noise + coupling @ powers > floors
        system = np.eye(len(links)) - is_free[:, None] * coupling
        powers = np.linalg.solve(system, np.where(is_free, against_noise, floors))
    return bool((powers <= instance.power[senders] * (1 + 1e-12)).all())


@cache
def worth(instance, links, power_control):
    """On one channel."""
    steps = instance.rate_table or [(0, 1)]
    best = 0 if not links else -math.inf
    choices = sorted(
        itertools.product(steps, repeat=len(links)), key=lambda c: -value(instance, links, c)
    )
    for choice in choices if links else ():
        needs = [
            max(step[0], instance.thresholds[a]) for step, a in zip(choice, links, strict=True)
        ]
        fixed = all(
            brute.sinr(instance, links, a) >= n * brute.RULE
            for a, n in zip(links, needs, strict=True)
        )
        if fixed or (power_control and powers_exist(instance, links, needs)):
            return value(instance, links, choice)
    return best


def value(instance, links, choice):
    return sum(instance.weights[a] * rate for a, (_, rate) in zip(links, choice, strict=True))


def optimum(instance, channels, one_channel):
    best = 0
    for assigned in itertools.product(range(-1, channels), repeat=instance.link_count):
        if brute.disjoint(instance, [a for a, c in enumerate(assigned) if c >= 0]):
            sets = (tuple(a for a, c in enumerate(assigned) if c == k) for k in range(channels))
            best = max(best, sum(map(one_channel, sets)))
    return best


@pytest.mark.parametrize("table", [True, False])
@pytest.mark.parametrize(("power_control", "channels"), [(0, 1), (0, 2), (1, 1), (1, 2)])
def test_exact_methods_agree_with_brute_force(table, power_control, channels):
    ways = [{}, {"method": "search"}, {"method": "m2"}, {"method": "m2", "engine": "highs"}]
    if (power_control, channels) == (0, 1):
        ways += [{"method": "m1", "engine": engine} for engine in ("scip", "highs")]
    problem = {"power_control": power_control, "channels": channels}
    problem |= {"objective": "rate" if table else "weight"}
    for instance in (radio(seed, table) for seed in range(6)):
        best = optimum(instance, channels, lambda s, i=instance: worth(i, s, power_control))
        for way, heuristics in zip(ways * 2, itertools.cycle((True, False, False)), strict=False):
            result = cutsolver.solve(instance, heuristics=heuristics, **problem, **way)
            assert (result.status, result.lower_bound) == ("optimal", pytest.approx(best)), way
            verdict = cutsolver.verify(instance, result)
            assert verdict
            assert verdict.value == result.lower_bound
            for link in result.links:
                assert link.power >= instance.min_power[int(link.sender)]
                assert not table or instance.rate_table[link.step].rate == link.rate
        assert cutsolver.solve(instance, "greedy", **problem).lower_bound <= best + 1e-9


def test_floors_bind():
    lost = 0
    for seed in range(20):
        fields = {"links": 9, "side": 12, "dmax": 6, "seed": seed}
        free = cutsolver.generate("connections", **fields)
        floored = Instance.from_gain_matrix(
            free.gain,
            rows="sender",
            ids=free.ids,
            links=free.links,
            power=1,
            min_power=0.3,
            noise=1e-4,
            threshold=0.5,
        )
        test = lambda i, links: powers_exist(i, links, [0.5] * len(links))  # noqa: E731
        result = cutsolver.solve(floored, power_control=True, heuristics=False)
        assert result.lower_bound == brute.optimum(floored, test)
        assert min(link.power for link in result.links) >= 0.3
        lost += result.lower_bound < cutsolver.solve(free, power_control=True).lower_bound
    assert lost > 5


@pytest.mark.parametrize("channels", [2, 3])
def test_shannon_rates_on_channels(channels):
    for instance in [
        *(radio(seed, False) for seed in range(6)),
        cutsolver.generate("d2d", links=7),
    ]:

        def one_channel(links, i=instance):
            rates = (i.weights[a] * brute.rate(i, links, a) for a in links)
            return sum(rates) if brute.works(i, links) else -math.inf

        best = optimum(instance, channels, cache(one_channel))
        for heuristics in (True, False):
            result = cutsolver.solve(
                instance, objective="rate", channels=channels, heuristics=heuristics
            )
            assert (result.status, result.lower_bound) == ("optimal", pytest.approx(best))


def test_verify_holds_links_to_the_lowest_step_and_powers_to_their_floor():
    rooms = cutsolver.generate("rooms", access_points=4)
    answer = cutsolver.solve(rooms, objective="rate", power_control=True).to_dict()
    assert cutsolver.verify(rooms, answer, power_control=True).value >= answer["lower_bound"]
    answer["links"][0]["power"] = 0.009
    assert "outside 0.01..0.1" in cutsolver.verify(rooms, answer).faults[0]
    assert "under its threshold 24.5" in cutsolver.verify(rooms, rooms.links[::4]).faults[0]


def test_the_exported_model_and_a_comparison_give_the_optimum(cli):
    cli("generate", "rooms", "--access-points", 4, "--output", "rooms.json")
    assert cli("export", "rooms.json", "--objective", "rate", "--output", "rooms.lp").status == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel("rooms.lp")
    highs.run()
    rows = cli("compare", "rooms.json", "--objective=rate", "--methods=auto,m1", "--json").json[
        "rows"
    ]
    assert [row["upper_bound"] for row in rows] == pytest.approx([highs.getObjectiveValue()] * 2)


@pytest.mark.parametrize(
    "text",
    [
        "threshold_db,rate\n0,6\n10,24\n",
        "MCS;Min SNR (dB);Data rate (Mb/s)\n1;10,0;24\n0;0;6\n",
        "rate,threshold\n6,1\n6,1\n5,3\n24,10\n",
        "0 6\n10 24\n",
        json.dumps([{"threshold_db": 0, "rate": 6}, {"threshold": 10, "rate": 24}]),
    ],
)
def test_a_table_is_read_and_tidied(cli, instances, text):
    Path("steps").write_text(text)
    cli(
        "convert",
        instances / "tiny.json",
        "--rate-table",
        "steps",
        "--min-power-dbm",
        0,
        "-o",
        "a.json",
    )
    instance = cutsolver.read("a.json")
    assert instance.rate_table == ((1, 6), (10, 24))
    assert instance.min_power.max() == 1e-3


def test_what_cannot_be_served_is_refused_by_name():
    with pytest.warns(InputWarning, match=r"rate_table\[1\] is left out"):
        Instance(positions=[], exponent=2, rate_table=[(1, 6), (2, 5)])
    rooms = cutsolver.generate("rooms")
    crossed = {"power": 1, "min_power": 2, "noise": 0, "threshold": 1}
    for instance, options, words in [
        (rooms, {}, "no threshold is given"),
        (rooms, {"objective": "rate", "bandwidth": 1e6}, "rate table already gives"),
        (radio(0, False), {"objective": "rate", "method": "m1"}, "m1 cannot serve"),
        (
            Instance.from_link_gains([[1]], rows="sender", **crossed),
            {"power_control": True},
            "min_power 2 W is over",
        ),
    ]:
        with pytest.raises(InputError, match=words):
            cutsolver.solve(instance, **options)
