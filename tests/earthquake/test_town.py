import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lifelinemap.resources import SAMPLES


def test_the_mains_are_one_network_on_land_whose_lines_end_at_their_nodes():
    mains, nodes, land = (gpd.read_file(SAMPLES / f"{name}.gpkg") for name in ("mains", "nodes", "land"))
    start, end = (pd.Index(nodes["id"]).get_indexer(mains[side]) for side in ("from_node", "to_node"))
    graph = coo_array((np.ones(len(mains)), (start, end)), shape=(len(nodes),) * 2)
    assert connected_components(graph, directed=False)[0] == 1
    for vertex, rows in [(0, start), (-1, end)]:
        assert shapely.distance(shapely.get_point(mains.geometry.array, vertex), nodes.geometry.array[rows]).max() < 0.2
    assert mains.within(land.geometry[0]).all()
    assert mains["id"].is_unique
    assert 4500 < len(mains) < 5500
