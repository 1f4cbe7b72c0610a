"""Comments, counts, titles and ids never become data, and each guess is told."""

import pytest

from cutsolver import InputError

RADIO = {"power_dbm": 0, "noise_dbm": -100, "threshold_db": 10}
POINTS = [[0, 5], [300, 40], [900, 70]]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("% id x y energy\n1 0 5 9\n2 300 40 9\n3 900 70 9\n", "'energy'"),
        ("// made by hand\nNode ID  X (m)  Y (m)\n1 0 5\n2 300 40\n3 900 70\n", "1 comment"),
        ("3\n0 5\n300 40\n900 70\n", "line 1 is not used"),
        ("a 0 5\nb 300 40\nc 900 70\n", "taken as id, x, y"),
        ("x,y\n0,5\n# 7,7\n300,40\n900,70\n", "line 3"),
        ("# power 20 dBm\nx,y\n0,5\n300,40\n900,70\n", "warning: input: line 1 is not used"),
        ("NAME: t\nNODE_COORD_SECTION\n1 0 5\n2 300 40\n3 900 70\nEOF\n", "NAME"),
    ],
)
def test_only_nodes_become_nodes(told, content, said):
    instance, text = told(content, exponent=3, **RADIO)
    assert instance.positions.tolist() == POINTS
    assert said in text


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("0,1\n-60,-90\n-95,-61\n", "ids of the columns"),
        (",0,1\n0,-60,-90\n1,-95,-61\n", "ids"),
        ("0,1,2\n1,-60,-90\n2,-95,-61\n", "taken as ids"),
        ("a,b,,state\n-60,-90,a,new\n-95,-61,b,old\n", "['state'] hold no numbers"),
        ("2\n-60 -90\n-95 -61\n", "line 1 is not used"),
        (",a,b,Total\na,-60,-90,-150\nb,-95,-61,-156\nTotal,-155,-151,-306\n", "as a total"),
    ],
)
def test_only_gains_become_gains(told, content, said):
    instance, text = told(content, rows="sender", values="db", over="links", **RADIO)
    assert instance.gain[:2, 2:].ravel() == pytest.approx([1e-6, 1e-9, 10**-9.5, 10**-6.1])
    assert said in text


def test_a_line_that_may_be_a_count_is_doubted(told):
    assert "3 rows follow it" in told("3 1000\n0 5\n300 40\n900 70\n", exponent=3, **RADIO)[1]


def test_the_gaps_of_a_pivot_table_have_no_gain(told):
    pivot = "src,a,b,c\na,,-60,\nb,-61,,-70\n"
    instance, said = told(pivot, rows="sender", values="db", over="nodes", **RADIO)
    assert instance.links == [("a", "b"), ("b", "a"), ("b", "c")]
    assert "1 empty cell" in said


@pytest.mark.parametrize(
    "content",
    [
        "source,target,origin,gain_db,type\na,b,lab,-50,Undirected\nb,c,lab,-60,Undirected\n",
        "source,src,target,gain_db,type\na,,b,-50,Undirected\n,b,c,-60,Undirected\n",
    ],
)
def test_undirected_rows_swap_the_columns_that_give_the_ends(told, content):
    instance, _ = told(content, **RADIO)
    assert list(instance.ids) == ["a", "b", "c"]
    assert set(instance.links) == {("a", "b"), ("b", "a"), ("b", "c"), ("c", "b")}


def test_undirected_rows_do_not_swap_coordinates_in_different_units(told):
    content = "from,to,x1_km,y1_km,x2_m,y2_m,type\na,b,1,0,1040,0,Undirected\n"
    with pytest.raises(InputError, match="in the same unit"):
        told(content, exponent=3, **RADIO)
