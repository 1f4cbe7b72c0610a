import brute
import numpy as np
import pytest

import cutsolver
from cutsolver import Cut, InputError

MESH = cutsolver.generate("mesh", nodes=24, side=5000, seed=1)
WEAK = {"method": "m2", "cliques": False, "heuristics": []}


def pairs(instance, x):
    """A valid separator: of two links of which one breaks the other, at most one is on."""
    breaks = instance.loads[:, instance.senders] > 1
    violated = np.argwhere(breaks & (x[:, None] + x > 1.01))
    return [Cut(list(pair), [1, 1], 1) for pair in violated[:20]]


@pytest.mark.parametrize("method", ["m2", "m1", "m1-lazy"])
def test_valid_cuts_keep_the_optimum_and_are_counted(method):
    used = 0
    for seed in range(4):
        instance = brute.crowded_instance(seed)
        calls = []

        def counting(instance, x, calls=calls):
            calls.append(x.shape)
            return [*pairs(instance, x), Cut([0], 1, 1)]

        result = cutsolver.solve(instance, method, separators=[counting], heuristics=[])
        assert result.lower_bound == pytest.approx(brute.optimum(instance))
        assert set(calls) <= {(instance.link_count,)}
        use = result.statistics["separators"]["counting"]
        assert (use["calls"], use["cuts"]) == (len(calls), result.statistics["cuts"]["counting"])
        assert result.to_dict().get("rests_on") == (["counting"] if calls else None)
        used += len(calls)
    assert used


def test_loads_agree_with_the_sinr_and_are_read_only():
    instance = brute.crowded_instance(1)
    for a, b in np.ndindex(instance.link_count, instance.link_count):
        if brute.disjoint(instance, (a, b)) and brute.works(instance, [a]):
            works = brute.sinr(instance, (a, b), a) >= instance.thresholds[a]
            assert works == (instance.loads[a, instance.senders[b]] <= 1)
    with pytest.raises(ValueError, match="read-only"):
        instance.loads[0, 0] = 0


def test_a_heuristics_answer_is_repaired_and_counted():
    def everything(instance, x):
        return np.ones(instance.link_count, bool)

    result = cutsolver.solve(MESH, "m2", heuristics=[everything, lambda *_: None])
    assert result.statistics["heuristics"]["everything"]["improvements"] == 1
    assert result.statistics["heuristics"]["<lambda>"]["calls"] > 0
    assert result.lower_bound == cutsolver.solve(MESH).lower_bound
    assert not result.rests_on


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ([Cut(range(MESH.link_count), 1, 2)], "not valid: the links"),
        ([Cut([0], 1, 0)], r"not valid: the links \[0\]"),
        ([Cut([0, 1], -1, -1)], r"not valid: the links \[\]"),
        ([Cut([0, 0], 1, 1)], "twice"),
        ([Cut([0, 10**6], 1, 1)], "outside"),
        ([Cut([0.5], 1, 1)], "indices"),
        ([Cut([0, 1], [1], 1)], "2 links, but 1 coefficients"),
        ([Cut([0], np.nan, 1)], "finite"),
        ([([0], [1], 1)], "list of cutsolver.Cut"),
        (7, "what it returns"),
    ],
)
def test_a_false_or_malformed_cut_names_its_function(answer, words):
    def mine(instance, x):
        return answer

    with pytest.raises(InputError, match=f"the separator mine.*{words}"):
        cutsolver.solve(MESH, separators=[mine], **WEAK)


def test_a_separator_named_side_is_counted_apart_from_the_cuts_of_side_constraints():
    def side(instance, x):
        return None

    # The row's rounding loses the small coefficients, so only cuts can enforce it.
    coefficients = [1e12] + [1] * (MESH.link_count - 1)
    at_most_one = cutsolver.Constraint(range(MESH.link_count), coefficients, upper=1)
    result = cutsolver.solve(MESH.replace(constraints=[at_most_one]), separators=[side], **WEAK)
    assert result.statistics["cuts"]["side"] > 0
    assert result.statistics["cuts"]["side 2"] == 0


def test_an_exception_reaches_the_caller_and_nonsense_is_named():
    for keyword in ("separators", "heuristics"):
        with pytest.raises(ZeroDivisionError):
            cutsolver.solve(MESH, **WEAK | {keyword: [lambda *_: 1 / 0]})
    with pytest.raises(InputError, match="the heuristic <lambda>'s answer"):
        cutsolver.solve(MESH, "m2", heuristics=[lambda _, x: x / 3 + 0.1])


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "m2", "engine": "highs"}, {"method": "m2", "channels": 2}, {"method": "sdp"}],
)
def test_other_methods_refuse_a_users_separators(options):
    with pytest.raises(InputError, match="cannot serve your own separators"):
        cutsolver.solve(MESH, separators=[pairs], **options)


def test_compare_resumes_a_users_separator_and_marks_it_in_the_papers_tables(tmp_path):
    methods = {"a_b": WEAK, "mine": WEAK | {"separators": [lambda *_: [Cut([0], 1, 1)]]}}
    rows = cutsolver.compare(MESH, methods, output=tmp_path, figures="svg").rows
    assert rows[1]["rests_on"] == ["<lambda>"]
    optimum = rows[0]["lower_bound"]
    assert f"| {optimum} | {optimum}\\* |" in (tmp_path / "table.md").read_text()
    assert r"\multicolumn{3}{|c}{a\_b}" in (tmp_path / "table.tex").read_text()
    assert (tmp_path / "intervals.svg").exists()
    assert (tmp_path / "root-bounds.tex").exists()
    assert cutsolver.compare(MESH, methods, output=tmp_path).rows == rows
    assert cutsolver.score(MESH, np.zeros(MESH.link_count), run=tmp_path).rows[0]["proved"]
