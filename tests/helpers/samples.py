"""One network, saved in every format."""

import io
import json

import h5py
import networkx
import numpy as np
import openpyxl
from scipy import sparse
from scipy.io import savemat

import cutsolver
from cutsolver.io.writing import native_text

NETWORK = cutsolver.generate("pairs", links=8, side=60)


RADIO = {"power": 1, "noise": 0, "threshold": 2}


PLACED = RADIO | {"exponent": 2.5}


OVER_LINKS = RADIO | {"rows": "sender", "values": "linear", "over": "links"}


LINK_GAIN = NETWORK.gain[:8, 8:]


PLACES = list(zip(NETWORK.ids, *NETWORK.positions.T.tolist(), strict=True))


def table(rows, header=None, delimiter=","):
    lines = [delimiter.join(map(str, row)) for row in ([header] if header else []) + list(rows)]
    return "\n".join(lines) + "\n"


def saved(save, *arguments, **named):
    save(buffer := io.BytesIO(), *arguments, **named)
    return buffer.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def hdf5(matlab=False, **arrays):
    """MATLAB's v7.3 has 512 bytes of its own in front, and stores by columns."""
    with h5py.File(buffer := io.BytesIO(), "w", userblock_size=512 * matlab) as file:
        for name, array in arrays.items():
            file[name] = array.T if matlab else array
    return (b"MATLAB 7.3 MAT-file" * matlab) + buffer.getvalue()[19 * matlab :]


def graph():
    drawn = networkx.DiGraph(exponent=2.5, **RADIO)
    drawn.add_nodes_from((name, {"x": x, "y": y}) for name, x, y in PLACES)
    drawn.add_edges_from(NETWORK.links)
    return drawn


def samples():
    """For each format, its bytes and the options that it needs. links.csv lies beside them."""
    beside = {"links": "links.csv"}
    off_diagonal = ~np.eye(16, dtype=bool)
    decibels = [
        (NETWORK.ids[i], NETWORK.ids[j], 10 * np.log10(NETWORK.gain[i, j]))
        for i, j in np.argwhere(off_diagonal)
    ]
    ends = np.hstack(np.split(NETWORK.positions, 2)).tolist()
    labelled = [(name, *row) for name, row in zip(NETWORK.ids, NETWORK.gain.tolist(), strict=True)]
    k7 = table(
        [(0, i, j, "11.0", db) for i, j, db in decibels],
        ["datetime", "src", "dst", "channel", "mean_rssi"],
    )
    texts = {
        "json": (native_text(NETWORK), {}),
        "nodes": (table(PLACES, ["id", "x", "y"]), PLACED | beside),
        "bare nodes": (table(PLACES, delimiter=" "), PLACED | beside),
        "pairs": (table(ends, ["tx_x", "tx_y", "rx_x", "rx_y"]), PLACED),
        "bare pairs": (table(ends), PLACED | {"columns": "sx,sy,rx_x,rx_y"}),
        "measurements": (table(decibels, ["source", "destination", "gain_db"]), RADIO | beside),
        "tossim": (table([("gain", *row) for row in decibels], delimiter="\t"), RADIO | beside),
        "k7": ('{"node_count": 16}\n' + k7, RADIO | beside | {"trace_channel": 11}),
        "link matrix": (table(LINK_GAIN.tolist()), OVER_LINKS),
        "node matrix": (
            table(labelled, ["", *NETWORK.ids]),
            OVER_LINKS | beside | {"over": "nodes"},
        ),
        "records": (json.dumps([{"id": i, "x": x, "y": y} for i, x, y in PLACES]), PLACED | beside),
        "node-link": (json.dumps(networkx.node_link_data(graph())), {}),
        "graphml": ("\n".join(networkx.generate_graphml(graph())), {}),
    }
    amplitude = np.sqrt(LINK_GAIN) * np.exp(1j * np.arange(8))
    return {name: (text.encode(), options) for name, (text, options) in texts.items()} | {
        "npy": (saved(np.save, LINK_GAIN.T), OVER_LINKS | {"rows": "receiver"}),
        "npz": (
            saved(np.savez_compressed, a=10 * np.log10(LINK_GAIN), b=[1]),
            OVER_LINKS | {"values": "db", "variable": "a"},
        ),
        "mat": (saved(savemat, {"H": amplitude, "n": 8}), OVER_LINKS | {"values": "amplitude"}),
        "sparse npz": (saved(sparse.save_npz, sparse.coo_array(LINK_GAIN)), OVER_LINKS),
        "version 4 mat": (saved(savemat, {"G": LINK_GAIN}, format="4"), OVER_LINKS),
        "version 7.3 mat": (hdf5(matlab=True, G=LINK_GAIN), OVER_LINKS),
        "hdf5": (hdf5(**{"run/gains": LINK_GAIN}), OVER_LINKS),
        "workbook": (
            workbook(links=[("from", "to"), *NETWORK.links], nodes=[("id", "x", "y"), *PLACES]),
            PLACED,
        ),
        "sparse mat": (
            saved(savemat, {"G": sparse.csc_array(LINK_GAIN)}, do_compression=True),
            OVER_LINKS,
        ),
    }


SAMPLES = samples()


BINARY = ("npy", "npz", "mat", "hdf5", "workbook")
