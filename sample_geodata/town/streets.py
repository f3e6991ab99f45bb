"""Streets of the sample town: arterial roads, and the land between them cut into blocks quarter by quarter."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from shapely import LineString, Polygon
from shapely.ops import split, substring

from sample_geodata.town import landscape
from sample_geodata.town.landscape import curve, ripple

_ARTERIALS = [
    [(-5400, -1250), (-4300, -1150), (-3500, -640), (-2400, -430), (-1300, -480), (-400, -440), (600, -260),
     (1700, -300), (2550, -750), (3300, -1150), (4200, -1150), (5400, -800)],
    [(-5400, 1000), (-3800, 720), (-2800, 1000), (-1800, 1180), (-700, 1330), (400, 1480), (1400, 1650), (2200, 1150),
     (2750, 300), (2560, -750), (2750, -1500), (2800, -2750)],
    [(-120, -1750), (150, -350), (120, 500), (300, 1400), (480, 2200), (430, 3000), (1200, 4000)],
    [(-1750, -1100), (-1650, 100), (-1450, 900), (-1500, 1700), (-1000, 2400), (-450, 2900), (-150, 4000)],
    [(-5400, -150), (-4100, 200), (-3000, 130), (-2000, 30), (-900, 230), (100, 280), (1200, 420), (2000, 480),
     (2750, 300), (3500, 950), (5400, 1500)],
    [(1650, -1600), (1600, -300), (1450, 500), (1750, 1000), (2550, 1480), (3100, 2150), (3900, 2600), (5400, 3100)],
    [(-3150, -1100), (-3000, 150), (-2900, 950), (-3300, 1700), (-3500, 2500), (-4200, 4000)],
]  # fmt: skip
# Side streets that cross the water, from bank to bank.
_LOCAL_BRIDGES = [
    [(-1080, 880), (-800, 1080)], [(-720, 2150), (-610, 1880)], [(-60, 2620), (330, 2560)], [(-250, 700), (-280, 920)],
    [(880, 980), (840, 1190)], [(1330, 1020), (1290, 1220)], [(2480, 1620), (2380, 1860)],
]  # fmt: skip
_LARGE_PARKS = [(-2050, 560, 190), (720, 660, 90), (-430, 1750, 110), (-2600, -720, 90), (2150, 50, 100)]
_EXTENT = shapely.box(-5300, -2700, 5300, 3900)
_RIVER_BANK_M = 32
_SAME_JUNCTION_M = 17
_LONGEST_LINK_M = 190


@dataclass(frozen=True)
class Quarter:
    """A district and the way its streets were laid out."""

    name: str
    name_ja: str
    centre: tuple[int, int]
    built: int
    bearing_deg: float
    block_m: tuple[float, float]
    bend_m: float
    """How far the streets swing from straight."""
    planned: bool
    """Planned streets meet at crossroads; the others at T-junctions."""

    def to_plan(self, points: np.ndarray) -> np.ndarray:
        """Coordinates in which this quarter's streets are straight."""
        along, across = ((points - self.centre) @ self._turn()).T
        across = across + self.bend_m * np.sin(along / 230)
        return np.c_[along + 0.6 * self.bend_m * np.sin(across / 260), across]

    def from_plan(self, plan: np.ndarray) -> np.ndarray:
        along = plan[:, 0] - 0.6 * self.bend_m * np.sin(plan[:, 1] / 260)
        return np.c_[along, plan[:, 1] - self.bend_m * np.sin(along / 230)] @ self._turn().T + self.centre

    def _turn(self) -> np.ndarray:
        angle = np.radians(self.bearing_deg)
        return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


QUARTERS = (
    Quarter("Honmachi", "本町", (-250, 50), 1952, 4, (85, 58), 10, False),
    Quarter("Ekimae", "駅前", (850, 100), 1961, 9, (98, 62), 0, True),
    Quarter("Minato", "港", (200, -950), 1971, -8, (150, 105), 0, True),
    Quarter("Shinko", "新港", (1800, -850), 1984, -10, (165, 110), 0, True),
    Quarter("Kawaguchi", "川口", (-1450, -250), 1956, 14, (92, 62), 22, False),
    Quarter("Matsubara", "松原", (-2900, -350), 1968, 14, (128, 66), 22, True),
    Quarter("Shiroyama", "城山", (-2150, 600), 1959, -22, (105, 70), 42, False),
    Quarter("Nakajima", "中島", (-200, 1100), 1972, 32, (112, 66), 14, False),
    Quarter("Asahi", "旭", (950, 1100), 1978, 78, (122, 64), 8, True),
    Quarter("Higashino", "東野", (2150, 250), 1975, -28, (118, 68), 26, False),
    Quarter("Misaki", "岬", (3150, -1100), 1964, -35, (115, 74), 52, False),
    Quarter("Sakuragaoka", "桜ヶ丘", (-1750, 1700), 1989, 28, (175, 62), 75, True),
    Quarter("Kamigawa", "上川", (150, 2450), 1982, 70, (135, 78), 38, False),
    Quarter("Midoridai", "緑台", (2750, 1400), 2002, 42, (170, 62), 80, True),
    Quarter("Nishihara", "西原", (-3500, 850), 1995, -15, (160, 66), 65, True),
)


def quarter_index(points: np.ndarray) -> np.ndarray:
    centres = np.array([quarter.centre for quarter in QUARTERS])
    return np.linalg.norm(points[:, None] - centres, axis=2).argmin(axis=1)


def settlement(points: np.ndarray) -> np.ndarray:
    """About 1 in the town, falling to 0 in the hills; houses reach farthest along the main roads."""
    roadside = np.exp(-shapely.distance(shapely.points(points), _arterials()) / 260)
    remoteness = np.hypot((points[:, 0] + 200) / 4300, (points[:, 1] - 100) / 3000)
    pressure = 1.75 - 1.2 * remoteness - landscape.elevation_m(points) / 75 + 0.55 * roadside
    return np.clip(pressure + 0.1 * ripple(points, 900, 50), 0, 1)


@cache
def _arterials() -> shapely.Geometry:
    return shapely.MultiLineString([LineString(curve(road)).simplify(0.6) for road in _ARTERIALS])


@cache
def _large_parks() -> shapely.Geometry:
    blocks = np.array(_blocks())
    discs = shapely.union_all([shapely.Point(e, n).buffer(radius) for e, n, radius in _LARGE_PARKS])
    return shapely.union_all(shapely.buffer(blocks[discs.contains(shapely.centroid(blocks))], 0.1))


def parks() -> list[Polygon]:
    """A few large parks that no street crosses, and single blocks left green all over town."""
    blocks = np.array(_blocks())
    built_up = settlement(shapely.get_coordinates(shapely.centroid(blocks))) > 0.8
    chosen = built_up & (np.random.default_rng([landscape.SEED, 51]).random(len(blocks)) < 0.022)
    return list(shapely.get_parts(shapely.union_all([_large_parks(), *blocks[chosen]]).buffer(-16).buffer(8)))


@cache
def _building_land() -> shapely.Geometry:
    dry = landscape.mainland().buffer(-45, join_style="mitre").difference(landscape.river().buffer(_RIVER_BANK_M))
    return dry.intersection(_EXTENT).simplify(4)


@cache
def neighbourhoods() -> list[tuple[Polygon, int]]:
    """The land between main roads and water, in pieces of one street pattern, each with its quarter's index."""
    edges = shapely.union_all([_building_land().boundary, _arterials()])
    faces = [face for face in shapely.get_parts(shapely.polygonize([edges])) if _is_building_land(face)]
    rng = np.random.default_rng([landscape.SEED, 52])
    pieces = []
    while faces:
        face = faces.pop()
        index = int(quarter_index(shapely.get_coordinates(face.point_on_surface()))[0])
        halves = _halve(face, QUARTERS[index], (950, 800), rng) if face.area > 700_000 else []
        faces.extend(halves)
        if not halves:
            pieces.append((face, index))
    return pieces


def _is_building_land(face: Polygon) -> bool:
    return _building_land().contains(face.point_on_surface())


def _halve(block: Polygon, quarter: Quarter, size_m: tuple[float, float], rng: np.random.Generator) -> list[Polygon]:
    """The block cut by one more street, or nothing if it is small enough already."""
    plan = quarter.to_plan(shapely.get_coordinates(block.exterior.segmentize(40)))
    low, high = plan.min(axis=0), plan.max(axis=0)
    excess = (high - low) / size_m
    axis = int(excess.argmax())
    if excess[axis] < 1.5 or block.area < 1.15 * size_m[0] * size_m[1]:
        return []
    position = low[axis] + (high - low)[axis] * (0.5 if quarter.planned else rng.uniform(0.36, 0.64))
    if quarter.planned:
        position = round(position / quarter.block_m[axis]) * quarter.block_m[axis]
    cut = np.empty((int((high - low)[1 - axis] / 18) + 6, 2))
    cut[:, 1 - axis] = np.linspace(low[1 - axis] - 30, high[1 - axis] + 30, len(cut))
    skew = 0 if quarter.planned else rng.normal(0, 0.06)
    cut[:, axis] = position + skew * (cut[:, 1 - axis] - cut[:, 1 - axis].mean())
    halves = list(split(block, LineString(quarter.from_plan(cut))).geoms)
    return halves if len(halves) > 1 else []


@cache
def _blocks() -> list[Polygon]:
    rng = np.random.default_rng([landscape.SEED, 54])
    waiting, blocks = list(neighbourhoods()), []
    while waiting:
        density = settlement(shapely.get_coordinates([block.point_on_surface() for block, _ in waiting]))
        smaller = []
        for (block, index), built_up in zip(waiting, density, strict=True):
            quarter = QUARTERS[index]
            stretch = (2.3 - 1.26 * built_up) * (1 if quarter.planned else rng.uniform(0.85, 1.25))
            halves = _halve(block, quarter, (quarter.block_m[0] * stretch, quarter.block_m[1] * stretch), rng)
            smaller.extend((half, index) for half in halves)
            if not halves:
                blocks.append(block)
        waiting = smaller
    return blocks


def _linework(blocks: list[Polygon]) -> np.ndarray:
    """Block outlines as lines from junction to junction, with the two copies of a shared side made one."""
    corners = shapely.STRtree(shapely.points(np.unique(shapely.get_coordinates(blocks), axis=0)))
    outlines = [
        shapely.snap(side, shapely.multipoints(corners.geometries[corners.query(side, "dwithin", 0.01)]), 0.01)
        for side in shapely.boundary(blocks)
    ]
    streets = shapely.union_all(outlines, grid_size=0.01).difference(_large_parks().buffer(-0.5))
    over_water = shapely.union(_arterials(), shapely.MultiLineString(_LOCAL_BRIDGES)) - _building_land().buffer(-0.1)
    bridges = [part for part in shapely.get_parts(over_water) if part.intersects(landscape.river())]
    return shapely.get_parts(shapely.line_merge(shapely.union_all([streets, *bridges], grid_size=0.01)))


def _ends(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Junction positions, and the two junctions of each line."""
    tips = np.stack([shapely.get_coordinates(shapely.get_point(lines, k)) for k in (0, -1)], axis=1)
    junctions, index = np.unique(tips.reshape(-1, 2).round(2), axis=0, return_inverse=True)
    return junctions, index.reshape(-1, 2)


def _groups(ends: np.ndarray, count: int) -> np.ndarray:
    return connected_components(coo_array((np.ones(len(ends)), ends.T), shape=(count, count)), directed=False)[1]


def _merge_close_junctions(lines: np.ndarray) -> np.ndarray:
    junctions, ends = _ends(lines)
    short = shapely.length(lines) < _SAME_JUNCTION_M
    group = _groups(ends[short], len(junctions))
    centres = np.c_[[np.bincount(group, axis) / np.bincount(group) for axis in junctions.T]].T
    merged, seen = [], set()
    for line, (start, end) in zip(lines[~short], group[ends[~short]], strict=True):
        pair = (min(start, end), max(start, end), round(line.length / 60))
        if start != end and pair not in seen:
            seen.add(pair)
            inner = shapely.get_coordinates(substring(line, 8, line.length - 8))[1:-1]
            merged.append(LineString([centres[start], *inner, centres[end]]))
    return np.array(merged)


def is_arterial(lines: np.ndarray) -> np.ndarray:
    probes = [shapely.line_interpolate_point(lines, share, normalized=True) for share in (0.25, 0.75)]
    return np.maximum(*(shapely.distance(probe, _arterials()) for probe in probes)) < 6


def _shorten(lines: np.ndarray) -> np.ndarray:
    counts = np.ceil(shapely.length(lines) / _LONGEST_LINK_M).astype(int)
    return np.array(
        [substring(line, k / n, (k + 1) / n, True) for line, n in zip(lines, counts, strict=True) for k in range(n)]
    )


def _thin_out(lines: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Drop streets towards the hills, and stop some short as dead ends."""
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    density, arterial = settlement(middles), is_arterial(lines)
    bridge = shapely.intersects(lines, landscape.river())
    survival = np.interp(density, [0.2, 0.5, 1], [0, 0.8, 0.97])
    kept = np.where(arterial, density > 0.25, rng.random(len(lines)) < survival)
    dead_end = ~arterial & ~bridge & (shapely.length(lines) > 60) & (rng.random(len(lines)) < 0.24 - 0.19 * density)
    lines = lines.copy()
    lines[dead_end] = [substring(line, 0, 0.65, normalized=True) for line in lines[dead_end]]
    return lines[kept | bridge]


@cache
def network() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One connected network: its lines, its junctions' positions, and the two junctions of each line."""
    rng = np.random.default_rng([landscape.SEED, 53])
    lines = _thin_out(_shorten(_merge_close_junctions(_linework(_blocks()))), rng)
    junctions, ends = _ends(lines)
    group = _groups(ends, len(junctions))
    lines = shapely.simplify(lines[group[ends[:, 0]] == np.bincount(group).argmax()], 0.7)
    return lines, *_ends(lines)
