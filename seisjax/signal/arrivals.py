"""Distances and rough first-arrival times: all that selection knows of the Earth."""

import numpy as np
from numpy.typing import ArrayLike

KM_PER_DEGREE = 111.19

# IASP91, in seconds. Beyond 100 degrees the waves are diffracted along the core.
_DISTANCES_DEG = (0, 2, 5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100, 180)
_DEPTHS_KM = (0, 100, 300, 700)
_TIMES_S = {
    "P": (
        (0, 35, 76, 145, 213, 274, 325, 370, 456, 536, 608, 673, 731, 781, 827, 1182),
        (14, 33, 73, 141, 207, 265, 314, 359, 445, 524, 596, 661, 718, 768, 814, 1169),
        (38, 47, 77, 138, 197, 251, 297, 341, 426, 504, 575, 639, 696, 746, 791, 1146),
        (80, 83, 99, 140, 185, 230, 274, 317, 399, 474, 543, 605, 660, 708, 753, 1108),
    ),
    "S": (
        (0, 62, 136, 259, 381, 501, 591, 670, 824, 969, 1103, 1226, 1337, 1436, 1523, 2189),
        (24, 58, 130, 252, 373, 485, 572, 650, 804, 948, 1081, 1204, 1315, 1413, 1499, 2165),
        (68, 84, 140, 251, 361, 459, 539, 617, 769, 912, 1044, 1165, 1275, 1372, 1458, 2124),
        (145, 151, 180, 255, 336, 416, 494, 571, 718, 857, 985, 1103, 1210, 1304, 1389, 2055),
    ),
}
PHASES = tuple(_TIMES_S)


def travel_time_s(phase: str, distance_deg: ArrayLike, depth_km: float) -> np.ndarray:
    """The first P or S arrival, good to about 10 s."""
    at_depth = [np.interp(depth_km, _DEPTHS_KM, column) for column in np.array(_TIMES_S[phase]).T]
    return np.interp(np.asarray(distance_deg, float), _DISTANCES_DEG, at_depth)


def distance_and_azimuth_deg(
    from_latitude: ArrayLike, from_longitude: ArrayLike, latitude: ArrayLike, longitude: ArrayLike
) -> tuple[np.ndarray, np.ndarray]:
    """The great-circle distance on a sphere, and the direction in which it sets out."""
    start, end = np.radians(from_latitude), np.radians(latitude)
    turn = np.radians(longitude) - np.radians(from_longitude)
    east = np.cos(end) * np.sin(turn)
    north = np.cos(start) * np.sin(end) - np.sin(start) * np.cos(end) * np.cos(turn)
    along = np.sin(start) * np.sin(end) + np.cos(start) * np.cos(end) * np.cos(turn)
    distance = np.degrees(np.arctan2(np.hypot(east, north), along))
    return distance, np.degrees(np.arctan2(east, north)) % 360
