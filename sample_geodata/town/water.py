"""The sample town's base map and water network: mains, nodes, reservoirs and critical sites."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from sample_geodata.town import geography, landscape

# Positions are metres from the town's centre.
_RESERVOIRS = [("West Reservoir", "西配水池", (-3300, 1700)), ("North Reservoir", "北配水池", (650, 3300)),
               ("East Reservoir", "東配水池", (3600, 1000))]  # fmt: skip
_SITES = [
    ("hospital", "City Hospital", "市民病院", (620, 120)),
    ("hospital", "Harbour Clinic", "港診療所", (-150, -1350)),
    ("hospital", "Matsubara Hospital", "松原病院", (-3550, -850)),
    ("shelter", "Honmachi School", "本町小学校", (-350, 450)),
    ("shelter", "Kawaguchi School", "川口小学校", (-1300, -850)),
    ("shelter", "Shiroyama School", "城山中学校", (-2350, 750)),
    ("shelter", "Sakuragaoka Hall", "桜ヶ丘公民館", (-1750, 2100)),
    ("shelter", "Asahi Gymnasium", "旭体育館", (1050, 1850)),
    ("shelter", "Misaki Hall", "岬公民館", (2750, -1750)),
    ("shelter", "Midoridai School", "緑台小学校", (3150, 2150)),
    ("fire station", "Shinko Fire Station", "新港消防署", (1850, -1300)),
]
_PEOPLE_PER_KM = 260
# The share of cast iron, asbestos cement, PVC and ductile iron among mains laid before each year.
_MATERIALS = ("cast iron", "asbestos cement", "PVC", "ductile iron")
_ERAS = {1962: (0.8, 0.2, 0, 0), 1972: (0.5, 0.25, 0.15, 0.1), 1988: (0.05, 0.03, 0.37, 0.55), 2100: (0, 0, 0.12, 0.88)}


def write(folder: Path) -> None:
    nodes = _nodes()
    sites = _sites()
    layers = {
        "land": geography.land(),
        "river": geography.river(),
        "parks": geography.parks(),
        "districts": geography.districts(),
        "ground": geography.ground(),
        "nodes": nodes,
        "sites": sites,
        "mains": _mains(nodes, sites),
    }
    for name, frame in layers.items():
        geography.write_layer(frame, folder / f"{name}.gpkg")


def _nearest_junctions(local: list[tuple[int, int]]) -> np.ndarray:
    return KDTree(geography.junctions()).query(np.array(local) + geography.CENTRE)[1]


def _nodes() -> gpd.GeoDataFrame:
    points = geography.junctions()
    frame = pd.DataFrame({"id": [f"N{k + 1:04d}" for k in range(len(points))], "kind": "junction"})
    names, names_ja, places = zip(*_RESERVOIRS, strict=True)
    rows = _nearest_junctions(list(places))
    frame.loc[rows, "kind"] = "reservoir"
    frame["name"], frame["name_ja"] = pd.Series(names, rows), pd.Series(names_ja, rows)
    return gpd.GeoDataFrame(frame, geometry=gpd.points_from_xy(*points.T), crs=geography.CRS)


def _sites() -> gpd.GeoDataFrame:
    kinds, names, names_ja, places = zip(*_SITES, strict=True)
    points = geography.junctions()[_nearest_junctions(list(places))] + (12, 10)
    columns = {"id": [f"S{k + 1:02d}" for k in range(len(kinds))], "kind": kinds, "name": names, "name_ja": names_ja}
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(*points.T), crs=geography.CRS)


def _people_served(streets: gpd.GeoDataFrame, sources: np.ndarray, site_junctions: np.ndarray) -> np.ndarray:
    """Everyone downstream of each main, if water took the easiest way from a reservoir."""
    ends = streets[["from_node", "to_node"]].to_numpy()
    count = ends.max() + 1
    resistance = streets.length.to_numpy() * np.where(streets["arterial"], 0.3, 1)
    graph = coo_array((resistance, ends.T.astype(np.int32)), shape=(count, count))
    distance, upstream, _ = dijkstra(graph, directed=False, indices=sources, min_only=True, return_predecessors=True)
    own = streets.length.to_numpy() / 1000 * _PEOPLE_PER_KM
    people = np.bincount(ends.ravel(), np.repeat(own / 2, 2))
    people[site_junctions] += 1200
    for junction in np.argsort(-distance):
        if upstream[junction] >= 0:
            people[upstream[junction]] += people[junction]
    start, end = ends.T
    return np.select([upstream[end] == start, upstream[start] == end], [people[end], people[start]], own)


def _mains(nodes: gpd.GeoDataFrame, sites: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    rng = np.random.default_rng([geography.SEED, 70])
    streets = geography.streets()
    middles = geography.midpoints(streets.geometry)
    site_junctions = KDTree(geography.junctions()).query(sites.get_coordinates())[1]
    people = _people_served(streets, np.flatnonzero(nodes["kind"] == "reservoir"), site_junctions)
    diameter = np.array([75, 100, 150, 200, 300, 450, 600])[np.digitize(people, [18, 90, 450, 2000, 7000, 22000])]
    diameter = np.where(streets["arterial"], np.maximum(diameter, 200), diameter)

    # Old mains are renewed a few streets at a time.
    year = streets["built"].to_numpy() + rng.integers(0, 4, len(streets))
    patch = landscape.ripple(middles, 520, 71) + 0.5 * rng.normal(size=len(year))
    renewed = (year < 1980) & (patch > 0.65)
    year = np.where(renewed, np.clip(2006 + 7 * landscape.ripple(middles, 900, 72), 1990, 2023).astype(int), year)

    shares = np.array(list(_ERAS.values()))[np.digitize(year, list(_ERAS))]
    material = np.array(_MATERIALS)[(rng.random((len(year), 1)) > shares.cumsum(axis=1)[:, :-1]).sum(axis=1)]
    too_large = (diameter >= 200) & np.isin(material, ["asbestos cement", "PVC"])
    material = np.where(too_large, np.where(year < 1968, "cast iron", "ductile iron"), material)
    material = np.where(streets["on_bridge"] | (diameter >= 600), "welded steel", material)

    columns = {
        "install_year": year,
        "material": material,
        "diameter_mm": diameter,
        "length_m": streets.length.round(1),
        "from_node": nodes["id"].to_numpy()[streets["from_node"]],
        "to_node": nodes["id"].to_numpy()[streets["to_node"]],
        "district": streets["district"],
        "consequence": np.clip(np.log10(people / 3), 1, None).round(1),
    }
    mains = gpd.GeoDataFrame(columns, geometry=streets.geometry).sort_values("district", kind="stable")
    mains.insert(0, "id", [f"W{k + 1:04d}" for k in range(len(mains))])
    return mains.reset_index(drop=True)
