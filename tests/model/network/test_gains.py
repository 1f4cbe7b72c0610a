from pathlib import Path

import numpy as np
import pytest

import cutsolver


def test_path_loss_with_a_constant_and_a_second_slope(cli):
    Path("nodes.csv").write_text("id,x,y\na,0,0\nb,0.5,0\nc,10,0\nd,100,0\n")
    radio = "nodes.csv", "--exponent=2", "--power-dbm=20", "--noise-dbm=-94", "--threshold-db=10"
    assert "--loss-at-1m-db" in cli("info", *radio).err
    slopes = "--breakpoint=10", "--far-exponent=3.5", "--reference-distance=1"
    cli("convert", *radio, "--frequency=2.4e9", *slopes, "--output=net.json")
    loss = -10 * np.log10(cutsolver.read("net.json").gain[0, 1:])
    assert loss == pytest.approx([40.05, 60.05, 95.05], abs=0.01)
    assert "--loss-at-1m-db" not in cli("info", "net.json").err
    assert "both breakpoint and far_exponent" in cli("info", *radio, slopes[0]).err
    assert "is in Hz" in cli("info", *radio, "--frequency=2.4").err


def test_rooms_lose_seven_decibels_at_each_wall():
    rooms = cutsolver.generate("rooms", access_points=4)
    for node, walls in ((1, 0), (6, 1), (16, 2)):
        metres = max(1, np.linalg.norm(rooms.positions[node] - rooms.positions[0]))
        loss = 46.7 + 20 * np.log10(min(metres, 10)) + 35 * np.log10(max(metres / 10, 1))
        assert -10 * np.log10(rooms.gain[0, node]) == pytest.approx(loss + 7 * walls)
