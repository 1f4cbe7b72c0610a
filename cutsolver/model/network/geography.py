"""Latitude and longitude as metres."""

import numpy as np

from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import warn

_EQUATOR_RADIUS = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694379990e-3
_LOCAL = 300_000
"""Metres from the middle. Farther out, the plane shortens distances by over 0.1%."""


def project(degrees: Floats) -> Floats:
    """WGS 84 (latitude, longitude) as (east, north) on the plane that touches their middle.

    A third column is a height in metres, and is kept.
    """
    if not len(degrees):
        return degrees
    latitude, longitude = np.radians(degrees[:, :2]).T
    ring = np.cos(latitude)
    normals = np.column_stack(
        (ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude))
    )
    radius = _EQUATOR_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    points = normals * radius[:, None] * (1, 1, 1 - _ECCENTRICITY_SQUARED)
    points -= points.mean(axis=0)

    x, y, z = normals.mean(axis=0)
    across = np.arctan2(y, x)  # The middle's longitude.
    up = np.arctan2(z, np.hypot(x, y))  # The middle's latitude.
    east = -np.sin(across), np.cos(across), 0
    north = -np.sin(up) * np.cos(across), -np.sin(up) * np.sin(across), np.cos(up)
    if np.linalg.norm(points, axis=1).max() > _LOCAL:
        warn("nodes lie over 300 km from the middle, where the projection shortens distances")
    return np.column_stack((points @ east, points @ north, degrees[:, 2:]))
