import brute
import numpy as np

from cutsolver import Instance


def assert_works_as_reported(instance, result):
    assert brute.disjoint(instance, [link.index for link in result.links])
    for link in result.links:
        sender, receiver = instance.senders[link.index], instance.receivers[link.index]
        rivals = [b for b in result.links if b is not link and b.channel == link.channel]
        heard = sum(b.power * instance.gain[instance.senders[b.index], receiver] for b in rivals)
        needed = instance.thresholds[link.index] * brute.RULE * (instance.noise[receiver] + heard)
        assert 0 < link.power <= instance.power[sender]
        assert 0 <= link.channel < result.channels
        assert link.power * instance.gain[sender, receiver] >= needed


def triangle():
    corners = 100 * np.array([[0, 0], [2, 0], [1, np.sqrt(3)]])
    positions = np.vstack((corners, (corners + np.roll(corners, -1, axis=0)) / 2))
    radio = {"power": 1, "noise": 0, "threshold": 2, "links": [(0, 3), (1, 4), (2, 5)]}
    return Instance.from_positions(positions, exponent=2.5, reference_distance=1, **radio)
