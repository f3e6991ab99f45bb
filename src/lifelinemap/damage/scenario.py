"""Shaking from a supposed earthquake, by the attenuation relation of Si and Midorikawa (1999)."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from lifelinemap.messages import InputError

ROCK_VS30 = 600.0
_KIND_TERMS = {"crustal": 0.0, "interplate": -0.02, "intraslab": 0.12}
KINDS = tuple(_KIND_TERMS)
# The amplification formula grows without bound on very soft ground, where real soil yields instead.
_VS30_LIMITS = (100.0, 1500.0)


@dataclass(frozen=True)
class Scenario:
    """An earthquake at a point, or along a fault trace, `depth_km` below the ground."""

    magnitude: float
    lon: float
    lat: float
    depth_km: float
    kind: str = "crustal"
    trace: tuple[tuple[float, float], ...] = ()
    """The fault's (lon, lat) vertices. Distance is then to the trace rather than the epicentre."""

    def __post_init__(self) -> None:
        if not 4 <= self.magnitude <= 9.5:
            raise InputError("The magnitude must be from 4 to 9.5, not {value:g}.", value=self.magnitude)
        if not 0 <= self.depth_km <= 200:
            raise InputError("The depth must be from 0 to 200 km, not {value:g}.", value=self.depth_km)
        for lon, lat in ((self.lon, self.lat), *self.trace):
            if not (-180 <= lon <= 360 and -90 <= lat <= 90):
                raise InputError(
                    "Longitude {lon:g}, latitude {lat:g} is not on the globe. Give the longitude first, in degrees.",
                    lon=lon,
                    lat=lat,
                )
        if self.kind not in KINDS:
            raise InputError(
                "'{kind}' is no kind of earthquake. Choose crustal, interplate or intraslab.", kind=self.kind
            )

    def distance_km(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """The straight distance from each place to the source at depth."""
        project = pyproj.Proj(proj="aeqd", lon_0=self.lon, lat_0=self.lat, ellps="WGS84")
        easting, northing = project(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
        if len(self.trace) > 1:
            fault = shapely.LineString(np.column_stack(project(*np.array(self.trace).T)))
            surface_m = shapely.distance(shapely.points(easting, northing), fault)
        else:
            surface_m = np.hypot(easting, northing)
        return np.hypot(surface_m / 1000, self.depth_km)

    def pgv_cms(self, lon: np.ndarray, lat: np.ndarray, vs30: np.ndarray | float = ROCK_VS30) -> np.ndarray:
        """The median peak ground velocity at the surface."""
        distance_km = self.distance_km(lon, lat)
        log_on_rock = (
            0.58 * self.magnitude
            + 0.0038 * self.depth_km
            + _KIND_TERMS[self.kind]
            - 1.29
            - np.log10(distance_km + 0.0028 * 10 ** (0.5 * self.magnitude))
            - 0.002 * distance_km
        )
        return 10**log_on_rock * amplification(vs30)


def amplification(vs30: np.ndarray | float) -> np.ndarray:
    """PGV at the surface over PGV on rock of 600 m/s."""
    return 10 ** (2.367 - 0.852 * np.log10(np.clip(vs30, *_VS30_LIMITS)))
