"""One small file in each format of `cutsolver/io/formats.py`. A new format adds its own here."""

import io

import numpy as np
import openpyxl
import pytest

from cutsolver.io.formats import BINARY_FORMATS, TEXT_FORMATS

pytestmark = pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")

RADIO = {"exponent": 3, "power_dbm": 0, "noise_dbm": -90, "threshold_db": 10}


def workbook():
    book = openpyxl.Workbook()
    for row in (["id", "x", "y"], [1, 0, 0], [2, 40, 0]):
        book.active.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def archive_of_arrays():
    file = io.BytesIO()
    np.savez(file, id=[1, 2], x=[0, 40], y=[0, 0])
    return file.getvalue()


GRAPHML = """<graphml>
<key id="p" for="node" attr.name="pos"/>
<graph>
<node id="1"><data key="p">0 0</data></node>
<node id="2"><data key="p">40 0</data></node>
</graph>
</graphml>"""

SAMPLES = {
    "Excel workbook": (workbook(), RADIO),
    "NumPy, MATLAB, HDF5 or MatrixMarket": (archive_of_arrays(), RADIO),
    "K7": ('{"txpower": 0}\nsrc,dst,mean_rssi\n1,2,-60\n2,1,-61\n', {}),
    "JSON": ('[{"id": 1, "x": 0, "y": 0}, {"id": 2, "x": 40, "y": 0}]', RADIO),
    "GraphML": (GRAPHML, RADIO),
    "DIMACS": ("p edge 2 1\ne 1 2\n", {}),
    "TOSSIM": ("gain 1 2 -60\ngain 2 1 -61\nnoise 1 -100 4\nnoise 2 -100 4\n", {}),
    "TSPLIB": ("EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 40 0\nEOF\n", RADIO),
}
"""For each format, a network with two links, and the options that it needs."""

NAMES = [file_format.name for file_format in (*BINARY_FORMATS, *TEXT_FORMATS)]


def test_each_format_has_a_sample():
    assert set(SAMPLES) == set(NAMES)


@pytest.mark.parametrize("name", SAMPLES)
def test_no_earlier_format_claims_a_sample(name):
    content, _ = SAMPLES[name]
    formats = BINARY_FORMATS if isinstance(content, bytes) else TEXT_FORMATS
    matching = [file_format.name for file_format in formats if file_format.matches(content)]
    assert matching[:1] == [name]


@pytest.mark.parametrize("name", SAMPLES)
def test_each_sample_is_read_as_its_two_links(read, name):
    content, options = SAMPLES[name]
    assert read(content, **options).link_count == 2


@pytest.mark.parametrize(
    ("comment", "body", "options"),
    [
        ("# a remark of some length\n", "gain 1 2 -50\ngain 2 1 -50\n", {}),
        ("COMMENT : of some length\n", "NODE_COORD_SECTION\n1 0 0\n2 40 0\n", {"exponent": 3}),
    ],
)
def test_a_format_is_recognised_below_long_comments(told, comment, body, options):
    instance, _ = told(comment * 300 + body, noise_dbm=-100, threshold_db=10, **options)
    assert list(instance.ids) == ["1", "2"]
