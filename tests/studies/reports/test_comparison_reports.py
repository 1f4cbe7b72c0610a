"""The tables and pictures of a comparison, from rows that are written by hand."""

from cutsolver.studies.reports import comparison_plots, paper_tables
from cutsolver.studies.reports.summary import summarise, with_quality


def proved(instance, method, seconds):
    names = {"instance": instance, "method": method, "status": "optimal", "links": 3}
    bounds = {"lower_bound": 1, "upper_bound": 1, "gap": 0}
    return names | bounds | {"seconds": seconds, "cpu_seconds": seconds, "tree_nodes": 0}


def test_a_method_gains_no_mean_time_by_failing_on_a_hard_instance():
    failure = {"instance": "hard", "method": "b", "status": "failed"}
    answers = [proved("easy", "a", 1), proved("easy", "b", 2), proved("hard", "a", 100)]
    rows = with_quality([*answers, failure])
    table = paper_tables.tables(rows, ["a", "b"])["table"]
    foot = {line[0]: [text for text in line[1:] if text] for line in table.foot}
    in_summary = [f"{line['seconds']:.3f}" for line in summarise(rows, ["a", "b"])]
    assert in_summary == ["1.000", "2.000"]
    assert foot["mean"] == in_summary
    assert foot["CPU"] == in_summary
    assert foot["proved"] == ["2/2", "1/2"]
    assert "leave out" in table.caption


def test_a_negative_lower_bound_is_drawn_over_time():
    trace = [[0.5, -3, 4]]
    row = proved("fair", "a", 1) | {"lower_bound": -2, "upper_bound": -2, "trace": trace}
    ax = comparison_plots._bounds_over_time({"fair": [row]}, ["a"])
    assert list(ax.lines[0].get_ydata()) == [-3, -2]
