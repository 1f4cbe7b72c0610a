"""Arrays, workbooks, their limits, and formats that are not read."""

import io
from pathlib import Path

import h5py
import numpy as np
import pytest
from samples import LINK_GAIN, NETWORK, OVER_LINKS, PLACED, hdf5, saved, workbook
from scipy import sparse
from scipy.io import savemat

import cutsolver
from cutsolver import InputError


def test_arrays_of_coordinates_become_positions(read):
    points = NETWORK.positions
    for content in (
        saved(np.save, points),
        saved(savemat, {"P": points.T}),
        saved(savemat, {"x": points[:, 0], "y": points[:, 1]}),
        hdf5(matlab=True, pos=points),
    ):
        assert np.array_equal(read(content, **PLACED).positions, points)


@pytest.mark.parametrize("matlab", [False, True])
def test_a_stack_in_hdf5_gives_a_run_for_each_matrix(tmp_path, matlab):
    stack = np.array([LINK_GAIN, np.diag(np.diag(LINK_GAIN)), LINK_GAIN.T])
    path = tmp_path / "stack"
    path.write_bytes(hdf5(matlab, H=np.moveaxis(stack, 0, 2) if matlab else stack))
    rows = cutsolver.compare(path, methods="auto", **OVER_LINKS).rows
    assert [row["lower_bound"] for row in rows][:2] == [cutsolver.solve(NETWORK).lower_bound, 8]


def test_links_to_other_files_are_never_followed(read):
    Path("other.h5").write_bytes(hdf5(G=LINK_GAIN))
    Path("raw").write_bytes(LINK_GAIN.tobytes())
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file["linked"] = h5py.ExternalLink("other.h5", "G")
        file.create_dataset("stored", (8, 8), float, external=[("raw", 0, 512)])
        layout = h5py.VirtualLayout((8, 8), float)
        layout[:] = h5py.VirtualSource("other.h5", "G", (8, 8))
        file.create_virtual_dataset("virtual", layout)
    for name in ("linked", "stored", "virtual"):
        with pytest.raises(InputError, match="never followed"):
            read(buffer.getvalue(), variable=name, **OVER_LINKS)


def test_small_files_of_huge_arrays_are_refused_unloaded(read):
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        file.create_dataset("G", (10**6, 100, 100), float, chunks=True)
    huge = sparse.coo_array(([1.0], ([0], [0])), (10**6, 10**6))
    for content in (buffer.getvalue(), saved(sparse.save_npz, huge), saved(savemat, {"G": huge})):
        with pytest.raises(InputError, match="limit"):
            read(content, **OVER_LINKS)


def test_sheets_are_named_and_can_be_picked(told):
    content = workbook(old=[("x", "y"), (0, 0), (1, 1)], new=[("x", "y"), (0, 0), (2, "=1+1")])
    assert "['new'] are not used" in told(content, **PLACED)[1]
    with pytest.raises(InputError, match="line 3, column y: '=1"):
        told(content, sheet="new", **PLACED)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("$node_(0) set X_ 1.0\n$node_(0) set Y_ 2.0\n", "an ns-2 script"),
        ('<?xml version="1.0"?>\n<simconf/>', "a Cooja simulation"),
        ('<kml xmlns="urn:map"/>', "a KML map"),
        ("graph [\n  node [\n    id 0\n  ]\n]\n", "a GML graph"),
        (b"\xd0\xcf\x11\xe0" + bytes(40), "an old or encrypted Office file"),
        (b"PAR1\x15" + bytes(40), "a Parquet file"),
    ],
)
def test_other_formats_are_told_by_name(read, content, name):
    with pytest.raises(InputError, match=f"this is {name}, .* does not read; save"):
        read(content, **PLACED)
