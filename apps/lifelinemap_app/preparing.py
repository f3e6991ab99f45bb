"""Compiling every kernel ahead of its first use."""

import compileall
import gc
from pathlib import Path

import geopandas as gpd
import shapely

from lifelinemap import kernel_cache
from lifelinemap.messages import Message
from lifelinemap.tasks import Progress


def prepare(progress: Progress) -> None:
    """Rehearse each model and the map, the earthquake first. What is compiled already is only loaded.

    For a process of its own.
    """
    gc.set_threshold(50_000)  # searching the compiler's objects for cycles would take a twelfth of the time
    from lifelinemap.models.rehearsals import REHEARSALS

    first, *others = REHEARSALS.items()
    steps = [first, (Message("Large maps"), _draw_large_map), *others]
    for done, (name, rehearse) in enumerate(steps):
        progress(done / len(steps), name)
        rehearse()
    for module in (kernel_cache.__file__, __file__):  # an editable install comes without bytecode
        compileall.compile_dir(Path(module).parent, quiet=2)
    kernel_cache.mark_complete()


def _draw_large_map() -> None:
    from lifelinemap_app.maps.raster import Raster
    from lifelinemap_app.maps.shapes import Shapes

    shapes = Shapes(gpd.GeoSeries(shapely.linestrings([[(0, 0), (9, 9)], [(0, 9), (9, 0)]])))
    Raster(shapes, shapes.bounds, 8, 8, 1.0)
