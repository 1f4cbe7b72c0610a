"""Each doubt about a unit names a flag, and that flag settles it."""

import numpy as np
import pytest
from samples import saved, table
from scipy import sparse
from scipy.io import savemat

import cutsolver

QUIET = {"noise_dbm": -100, "threshold_db": 10}
RADIO = QUIET | {"power_dbm": 0}
MATRIX = RADIO | {"rows": "sender", "values": "db", "over": "links"}


def decibels(values):
    return np.round(10 * np.log10(values), 6).tolist()


@pytest.mark.parametrize(("unit", "watts"), [("dbm", 0.1), ("w", 20), ("mw", 0.02), ("dbw", 100)])
def test_a_power_without_a_unit_is_doubted_until_one_is_given(told, unit, watts):
    nodes = "id,x,y,Tx Power\na,0,0,20\nb,9000,0,20\n"
    instance, said = told(nodes, exponent=3, **QUIET)
    assert instance.power[0] == 20
    assert "'Tx Power'" in said
    assert "units='power=dbm'" in said
    instance, said = told(nodes, exponent=3, units=f"power={unit}", **QUIET)
    assert instance.power[0] == pytest.approx(watts)
    assert "has no unit" not in said


def test_decibels_are_never_taken_as_linear(told):
    with pytest.raises(cutsolver.InputError, match=r"line 2, column noise.*units='noise=dbm'"):
        told("x,y,noise\n0,0,-95\n9,0,-95\n", exponent=3, power=1, threshold=1)
    with pytest.raises(cutsolver.InputError, match="values='db'"):
        told("-60,-90\n-95,-61\n", **MATRIX | {"values": "linear"})


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("src,dst,rssi,tx_power_dbm\na,b,-70,14\n", {}),
        ("src,dst,rssi,txpower\na,b,-70,14\n", {"power_dbm": 3}),
        ("src,dst,rssi\na,b,-70\n", {"rssi_power_dbm": 14}),
        ('{"txpower": 14}\nsrc,dst,mean_rssi\na,b,-70\n', {"power_dbm": 3}),
    ],
)
def test_rssi_is_taken_against_the_stated_power(told, content, options):
    instance, _ = told(content, **QUIET, **options)
    assert decibels(instance.gain[0, 1]) == -84
    assert decibels(instance.power[0] * 1000) == options.get("power_dbm", 14)


def test_rssi_beside_another_power_asks_at_which_it_was_measured(told):
    assert "rssi_power_dbm" in told("src,dst,rssi\na,b,-70\n", power_dbm=20, **QUIET)[1]
    assert "rssi_power_dbm" not in told("src,dst,rssi\na,b,-70\n", **RADIO)[1]


def test_losses_and_gains_with_the_wrong_sign(told):
    losses = table([[61, 97], [93, 64]])
    assert "values='loss-db'" in told(losses, **MATRIX)[1]
    instance, said = told(losses, **MATRIX | {"values": "loss-db"})
    assert decibels(instance.gain[0, 2:]) == [-61, -97]
    assert not said
    negative = "src,dst,loss_db\na,b,-70\nb,a,-71\n"
    assert "units='loss=gain-db'" in told(negative, **RADIO)[1]
    instance, said = told(negative, units="loss=gain-db", **RADIO)
    assert decibels(instance.gain[0, 1]) == -70
    assert not said


def test_the_mark_for_no_link_is_a_gain_of_zero(told):
    gains = [[-61, 0], [-93, -64]]
    assert "no_link=0" in told(table(gains), **MATRIX)[1]
    for content, options in (
        (table(gains), {"no_link": 0}),
        (saved(savemat, {"G": sparse.csc_array(np.array(gains, float))}), {}),
    ):
        instance, said = told(content, **MATRIX, **options)
        assert instance.gain[0, 3] == 0
        assert not said


def test_degrees_and_kilometres_become_metres(told):
    nodes = "x,y\n8.540,47.370\n8.540,47.371\n"
    assert "units='x=deg'" in told(nodes, exponent=3, **RADIO)[1]
    for units, metres in (("x=deg", 111.2), ("position=km", 1), ("x=m", 0.001)):
        instance, said = told(nodes, exponent=3, units=units, **RADIO)
        assert np.linalg.norm(np.diff(instance.positions, axis=0)) == pytest.approx(metres, 0.01)
        assert "degrees" not in said
    assert "units depth does not apply" in told(nodes, exponent=3, units="depth=m", **RADIO)[1]


def test_a_step_far_below_0_db_is_refused_with_the_true_limit(read, tmp_path):
    (tmp_path / "steps.csv").write_text("threshold_db,rate\n-4000,1\n3,2\n")
    with pytest.raises(cutsolver.InputError, match="must be at least -3000"):
        read("x,y\n0,0\n9,0\n", exponent=3, rate_table="steps.csv", **RADIO)
