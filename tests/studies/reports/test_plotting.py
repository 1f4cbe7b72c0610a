import sys
from types import SimpleNamespace

import matplotlib
import numpy as np

import cutsolver

LONG = ["AP-Floor2-Kitchen", "Laptop-in-the-hall", "AP-Floor2-Library"]


def line(**fields):
    radio = {"exponent": 3, "power": 1, "noise": 1e-4, "threshold": 5}
    return cutsolver.Instance.from_positions([[0, 0], [9, 0], [18, 0]], ids=LONG, **radio, **fields)


def test_a_frame_shows_whole_ids_and_only_what_varies():
    network = line(rate_table=[(5, 6)])
    ax = cutsolver.plot(network, cutsolver.schedule(network))
    assert f"{LONG[0]} → {LONG[1]}" in [label.get_text() for label in ax.get_yticklabels()]
    assert len(ax.figure.axes) == 1
    ax = cutsolver.plot(network, cutsolver.schedule(network, channels=2, power_control=True))
    assert ax.get_legend().get_title().get_text() == "channel"
    assert all(text.get_text().endswith(" W") for text in ax.texts)
    assert ax.texts


def test_flows_on_one_hop_bend_apart():
    network = line(flows=[(LONG[0], LONG[2]), (LONG[0], LONG[1])])
    routes = cutsolver.plot(network, cutsolver.schedule(network)).figure.axes[1]
    arrows = [
        (*text.xy, text.arrow_patch.get_connectionstyle().rad)
        for text in routes.texts
        if text.arrow_patch
    ]
    assert len(set(arrows)) == len(arrows) == 3


def test_a_large_frame_counts_its_links():
    network = cutsolver.Instance.from_conflict_graph(np.eye(100, k=1))
    ax = cutsolver.plot(network, cutsolver.schedule(network))
    assert ax.patches[0].get_data().values.tolist() == [50, 50]


def test_only_a_notebook_gets_a_figure_of_pyplot(monkeypatch):
    matplotlib.use("agg")
    from matplotlib import pyplot

    network = line()
    result = cutsolver.solve(network)
    cutsolver.plot(network, result)
    assert not pyplot.get_fignums()
    pyplot.close(pyplot.figure())  # So that pyplot has loaded before it meets the stand-in.
    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    assert cutsolver.plot(network, result).figure.number in pyplot.get_fignums()
    pyplot.close("all")
