"""Use each dependency once, in the current folder. `check_install.sh` runs this."""

from importlib.util import find_spec

import h5py
import networkx
import openpyxl

import cutsolver
from cutsolver.studies.reports import live


def main() -> None:
    radio = {"power": 1, "noise": 1e-3, "threshold": 2}
    small = cutsolver.read(networkx.random_geometric_graph(7, 0.6, seed=1), exponent=3, **radio)

    with h5py.File("gains.h5", "w") as file:
        file["gain"] = small.gain
    layout = {"rows": "sender", "values": "linear", "over": "nodes"}
    assert cutsolver.read("gains.h5", **layout, **radio).node_count == 7

    book = openpyxl.Workbook()
    for row in (["x", "y"], *small.positions.tolist()):
        book.active.append(row)
    book.save("nodes.xlsx")
    assert cutsolver.read("nodes.xlsx", exponent=3, **radio).node_count == 7

    methods = {"highs": "m1@highs", "sdp": "sdp", "mine": lambda instance: [0]}
    workers = 1 if find_spec("distributed") else None
    study = cutsolver.compare(small, methods, output="study", workers=workers)
    assert all(row["status"] != "failed" for row in study.rows), study.rows

    live.on_a_terminal = lambda: True
    assert cutsolver.solve_many([[[1.0]]], rows="sender", **radio).proved.all()
    assert cutsolver.schedule(small, rates="fixed").status == "optimal"


if __name__ == "__main__":
    main()
