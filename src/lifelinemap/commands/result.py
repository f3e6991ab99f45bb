"""What every command returns."""

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

from lifelinemap.messages import Message


@dataclass(frozen=True)
class Result:
    """A command's output table, its summary, and what was dropped, repaired or assumed on the way."""

    table: pd.DataFrame
    summary: dict[str, Any]
    """What ``--summary`` writes, beside the notes."""
    headline: tuple[Message, ...] = ()
    """The finding, in a few sentences."""
    notes: tuple[Message, ...] = ()
    geometry: gpd.GeoSeries | None = None
    """One shape per row of `table`, where the input had positions."""
