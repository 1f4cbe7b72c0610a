"""Families for rates and powers, with the channel models of cellular and Wi-Fi studies."""

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.network.channels import require_room_for
from cutsolver.model.network.gains import LIGHT_SPEED, PathLoss, path_gains
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError

_WIFI_STEPS = {
    13.9: 8.6,
    13.94: 17.2,
    13.95: 25.8,
    13.97: 34.4,
    14.44: 51.6,
    18.7: 68.8,
    20.03: 77.4,
    21.38: 86,
    25.1: 103.2,
    26.62: 114.7,
    33.08: 129,
    35.04: 143.2,
}
"""For each threshold in dB, the rate in Mb/s."""


def d2d(links: int = 50, seed: int = 1, side: float | None = None) -> Instance:
    """Device-to-device links for the sum-rate, as in Cui, Shen and Yu. 50 take a side of 500 m."""
    side = side or 500 * np.sqrt(links / 50)
    if side < 10:
        raise InputError(f"side must be at least 10 m, not {side:g}")
    random = np.random.default_rng((links, seed))
    senders = random.uniform(0, side, (links, 2))
    receivers = senders.copy()
    redraw = np.ones(links, bool)
    while count := np.count_nonzero(redraw):
        length = random.uniform(2, 65, count)
        angle = random.uniform(0, 2 * np.pi, count)
        receivers[redraw] = senders[redraw] + (length * (np.cos(angle), np.sin(angle))).T
        redraw[:] = ((receivers < 0) | (receivers > side)).any(axis=1)
    distance = np.linalg.norm(senders[:, None] - receivers, axis=2)
    loss_db = _itu_1411_loss_db(distance) - 2.5 * np.eye(links)  # A link's antennas add 2.5 dB.
    return Instance.from_link_gains(
        10 ** (-loss_db / 10),
        rows="sender",
        positions=np.vstack((senders, receivers)),
        power=10,
        noise=10 ** (-19.9) * 5e6,  # That is -169 dBm/Hz over 5 MHz.
        snr_gap=10**0.6,
        name=f"d2d-{links}-{seed}",
    )


def _itu_1411_loss_db(distance: Floats) -> Floats:
    """The path loss of ITU-1411 at 2.4 GHz, with antennas at 1.5 m. It has two slopes."""
    wavelength = LIGHT_SPEED / 2.4e9
    height = 1.5
    in_breakpoints = distance / (4 * height**2 / wavelength)
    at_the_breakpoint = abs(20 * np.log10(wavelength**2 / (8 * np.pi * height**2))) + 6
    slope = np.where(in_breakpoints > 1, 40, 20)
    return at_the_breakpoint + slope * np.log10(in_breakpoints)


def subbands(
    links: int = 50, seed: int = 1, channels: int = 4, side: float | None = None
) -> Instance:
    """Device-to-device links, with independent Rayleigh fading on each channel."""
    require_room_for(channels, 2 * links)
    flat = d2d(links, seed, side)
    fading = np.random.default_rng((links, seed, channels)).exponential(
        size=(channels, links, links)
    )
    return Instance.from_link_gains(
        flat.gain[:links, links:] * fading,
        rows="sender",
        positions=flat.positions,
        power=flat.power[0],
        noise=flat.noise[0],
        snr_gap=flat.snr_gap,
        name=f"subbands-{links}x{channels}-{seed}",
    )


def vehicles(links: int = 16, seed: int = 1, channels: int = 4) -> Instance:
    """Spectrum sharing on a road grid, after Liang, Ye and Li (2019). The uplinks come first.

    Each channel has an uplink to the base station, which is always on at 23 dBm. `links` counts the
    short links between vehicles, which each choose a channel, and 23, 10 or 5 dBm.
    """
    count = channels + links
    require_room_for(channels, 2 * count)
    random = np.random.default_rng((links, seed, channels))
    # Each vehicle drives along x or y, on one of five roads that are 125 m apart.
    along = np.eye(2)[random.integers(2, size=count)]
    across = along[:, ::-1]
    place_on_the_road = random.uniform(0, 500, (count, 1))
    road = random.integers(5, size=(count, 1))
    senders = along * place_on_the_road + across * 125 * road
    receivers = senders + along * random.uniform(10, 50, (count, 1)) + across * 3.5
    receivers[:channels] = 240  # The base station is near the middle.
    distance = np.maximum(np.linalg.norm(senders[:, None] - receivers, axis=2), 3)
    # 3GPP TR 36.885 at 2 GHz, by distance alone, with the antennas' gains and the noise figures.
    loss = 44.2 + 40 * np.log10(distance / 4.7) - 6 + 9 + random.normal(0, 3, distance.shape)
    uplink = 128.1 + 37.6 * np.log10(np.hypot(distance, 23.5) / 1000) - 11 + 5
    loss[:, :channels] = uplink[:, :1] + random.normal(0, 8, (count, 1))
    return Instance.from_link_gains(
        10 ** (-loss / 10) * random.exponential(size=(channels, count, count)),
        rows="sender",
        positions=np.vstack((senders, receivers)),
        power_dbm=23,
        noise_dbm=-114,
        power_levels_dbm=[[23]] * channels + [[23, 10, 5]] * links,
        required=np.arange(count) < channels,
        channel=[*range(channels), *[None] * links],
        name=f"vehicles-{links}x{channels}-{seed}",
    )


def gaussian(
    links: int = 10, seed: int = 1, noise: float = 1.0, weights: str = "equal"
) -> Instance:
    """Every gain is exponential with mean 1, as in Sun et al., "Learning to Optimize"."""
    random = np.random.default_rng((links, seed))
    gain = random.exponential(size=(links, links))
    drawn = random.random(links)
    return Instance.from_link_gains(
        gain,
        rows="sender",
        power=1,
        noise=noise,
        weights=drawn if weights == "uniform" else 1,
        name=f"gaussian-{links}-{seed}",
    )


def adhoc(links: int = 20, seed: int = 1) -> Instance:
    """Short links under path loss and Rayleigh fading, as in Chowdhury et al."""
    random = np.random.default_rng((links, seed))
    senders = random.uniform(-links, links, (links, 2))
    receivers = senders + random.uniform(-links / 4, links / 4, (links, 2))
    distance = np.linalg.norm(senders[:, None] - receivers, axis=2)
    return Instance.from_link_gains(
        (distance**-2.2 * random.rayleigh(size=(links, links))) ** 2,
        rows="sender",
        positions=np.vstack((senders, receivers)),
        power=1,
        noise=10**-9.1,
        name=f"adhoc-{links}-{seed}",
    )


def rooms(access_points: int = 9, seed: int = 1) -> Instance:
    """Wi-Fi in a grid of 10 m rooms, each with an access point and four stations."""
    validation.limit_nodes(5 * access_points)
    room = np.repeat(np.arange(access_points), 5)
    corners = np.column_stack(np.divmod(room, int(np.ceil(np.sqrt(access_points)))))
    positions = 10 * (corners + np.random.default_rng((access_points, seed)).random(corners.shape))
    # The residential model of IEEE 802.11ax, as the mapc-optimal package has it.
    law = PathLoss(2, reference_distance=1, loss_at_1m_db=46.7, breakpoint=10, far_exponent=3.5)
    ids = [f"ap{n // 5}" if n % 5 == 0 else f"sta{n // 5}-{n % 5}" for n in range(len(room))]
    walls = sum(np.abs(axis[:, None] - axis) for axis in corners.T)
    return Instance.from_gain_matrix(
        path_gains(positions, law, ids) * 10 ** (-0.7 * walls),
        rows="sender",
        ids=ids,
        positions=positions,
        links=[(ids[n - n % 5], ids[n]) for n in range(len(ids)) if n % 5],
        power=0.1,
        min_power=0.01,
        noise=10 ** (-12.397),
        rate_table=[{"threshold_db": db, "rate": rate} for db, rate in _WIFI_STEPS.items()],
        name=f"rooms-{access_points}-{seed}",
    )
