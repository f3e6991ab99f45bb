"""Coast, river and hills of the sample town, in metres from the town's centre."""

from functools import cache

import contourpy
import numpy as np
import shapely
from scipy.interpolate import CubicSpline
from shapely import LineString, Polygon

SEED = 1995

_SHORE = [
    (-22000, -4200), (-16000, -1500), (-12000, -3000), (-9000, -1700), (-7000, -2300), (-5600, -1750), (-4900, -2050),
    (-4350, -1700), (-3900, -1250), (-3100, -900), (-2200, -820), (-1400, -1000), (-800, -1180), (-300, -1000),
    (300, -720), (1000, -600), (1700, -680), (2250, -1000), (2500, -1500), (2450, -2000), (2750, -2450),
    (3300, -2500), (3650, -2050), (4100, -1750), (4700, -1850), (5300, -1350), (6500, -1500), (8000, -600),
    (11000, -1600), (15000, 300), (22000, -900),
]  # fmt: skip
_QUAYS = [
    [(-450, -700), (-420, -1560), (60, -1640), (130, -1230), (330, -1260), (300, -1680), (560, -1720), (680, -500)],
    [(1330, -500), (1250, -1180), (1560, -1420), (2050, -1480), (2450, -1200), (2200, -600)],
]
_PIERS = [
    [(830, -560), (800, -930)], [(1020, -560), (995, -880)], [(1180, -560), (1155, -830)],
    [(540, -1700), (900, -1900), (1250, -1880)], [(2430, -1950), (1950, -2020), (1600, -1900)],
]  # fmt: skip
_COURSE = [
    (-900, -1500), (-980, -900), (-1150, -350), (-850, 150), (-620, 600), (-900, 1050), (-1150, 1500), (-800, 1950),
    (-200, 2150), (150, 2600), (-50, 3100), (300, 3650), (900, 4100), (800, 5000), (1600, 6200), (1100, 7600),
    (2300, 9500), (1900, 12000), (3000, 16000),
]  # fmt: skip
_TRIBUTARY = [
    (-620, 600), (-150, 820), (350, 760), (850, 1080), (1400, 1130), (1850, 1550), (2450, 1750), (2900, 2350),
    (3600, 2750), (4100, 3500), (4900, 3900), (5400, 5000), (6600, 5900), (7200, 7500),
]  # fmt: skip
# Easting, northing, radius and height of the spurs that reach into the plain.
_HILLS = [(3150, -1900, 520, 75), (3900, 300, 800, 70), (1350, 2650, 750, 80), (-2500, 2300, 850, 85),
          (-4700, -900, 700, 80), (-2050, 520, 230, 26)]  # fmt: skip


def curve(corners: list[tuple[int, int]], step_m: float = 20.0) -> np.ndarray:
    """Points along a smooth line through the corners."""
    points = np.asarray(corners, dtype=float)
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    return CubicSpline(along, points, bc_type="natural")(np.linspace(0, along[-1], int(along[-1] / step_m) + 2))


def ripple(points: np.ndarray, wavelength_m: float, stream: int) -> np.ndarray:
    """Smooth noise of about unit variance, the same at a point whoever asks."""
    rng = np.random.default_rng([SEED, stream])
    waves = rng.normal(size=(2, 24)) * 2 * np.pi / wavelength_m / np.sqrt(2)
    return np.cos(points @ waves + rng.uniform(0, 2 * np.pi, 24)).sum(axis=-1) / np.sqrt(12)


def _roughened(points: np.ndarray, amount_m: np.ndarray | float, stream: int) -> np.ndarray:
    shift = [ripple(points, 900, stream + k) + 0.45 * ripple(points, 260, stream + 2 + k) for k in (0, 1)]
    return points + (np.array(shift) * amount_m).T


@cache
def natural_land() -> Polygon:
    """The land before the harbour was built: a smooth beach between rocky headlands."""
    shore = curve(_SHORE)
    rockiness = np.clip((np.abs(shore[:, 0] + 800) - 2900) / 700, 0.12, 1)
    outline = np.vstack([_roughened(shore, 48 * rockiness, 10), [(22000, 16000), (-22000, 16000)]])
    return max(shapely.get_parts(Polygon(outline).buffer(0)), key=lambda part: part.area)


@cache
def mainland() -> Polygon:
    return shapely.union_all([natural_land(), *map(Polygon, _QUAYS)])


@cache
def land() -> shapely.Geometry:
    turn = np.linspace(0, 2 * np.pi, 70)
    ring = np.c_[1.4 * np.cos(turn), np.sin(turn)]
    islands = [
        Polygon(_roughened(centre + radius * ring, radius / 7, 20)).buffer(0)
        for centre, radius in [((-2900, -1900), 150), ((-2520, -2120), 55), ((3950, -2600), 80)]
    ]
    piers = [LineString(pier).buffer(20, cap_style="flat", join_style="mitre") for pier in _PIERS]
    return shapely.union_all([mainland(), *islands, *piers])


@cache
def river_lines() -> tuple[LineString, LineString]:
    """Centre lines of the river and its tributary, from the mouth upstream."""
    return LineString(curve(_COURSE)), LineString(_roughened(curve(_TRIBUTARY), 12, 30))


@cache
def river() -> shapely.Geometry:
    reaches = []
    for line, mouth_m, source_m in zip(river_lines(), (150, 15), (20, 7), strict=True):
        points = shapely.get_coordinates(line)
        half_width = source_m + mouth_m * np.exp(-np.arange(len(points)) * 20 / 1500)
        discs = shapely.buffer(shapely.points(points), half_width, quad_segs=4)
        reaches.extend(shapely.convex_hull(shapely.union(discs[:-1], discs[1:])))
    return shapely.union_all(reaches).simplify(1.5).intersection(mainland().buffer(3))


@cache
def _waterside() -> tuple[shapely.Geometry, shapely.Geometry]:
    return natural_land().exterior.simplify(25), shapely.union_all(river_lines()).simplify(25)


def shore_distance_m(points: np.ndarray) -> np.ndarray:
    """Distance inland from the natural shore; negative on reclaimed land and at sea."""
    inland = shapely.contains_xy(natural_land(), *points.T)
    return np.where(inland, 1, -1) * shapely.distance(shapely.points(points), _waterside()[0])


def river_distance_m(points: np.ndarray) -> np.ndarray:
    return shapely.distance(shapely.points(points), _waterside()[1])


def elevation_m(points: np.ndarray) -> np.ndarray:
    inland = np.maximum(shore_distance_m(points), 0)
    from_plain = np.hypot((points[:, 0] + 300) / 1.55, points[:, 1] + 300)
    relief = 260 * np.tanh(np.maximum(from_plain - 2000, 0) ** 1.5 / 130_000)
    for easting, northing, radius, height in _HILLS:
        relief = relief + height * np.exp(-((points - (easting, northing)) ** 2).sum(axis=1) / radius**2)
    relief = relief * np.exp(0.22 * ripple(points, 2300, 40) + 0.12 * ripple(points, 800, 41))
    valley = 1 - 0.85 * np.exp(-((river_distance_m(points) / 480) ** 2) - (from_plain / 7000) ** 4)
    return 2 + 6 * np.tanh(inland / 2000) + relief * valley * np.tanh(inland / 220)


def area_above(values: np.ndarray, eastings: np.ndarray, northings: np.ndarray, level: float) -> shapely.Geometry:
    """Where a surface, given on a grid of northings × eastings, is above a level."""
    outlines, offsets = contourpy.contour_generator(eastings, northings, values).filled(level, np.inf)
    rings = [np.split(outline, starts[1:-1]) for outline, starts in zip(outlines, offsets, strict=True)]
    return shapely.union_all([Polygon(shell, holes).buffer(0) for shell, *holes in rings])
