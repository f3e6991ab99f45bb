"""One trace as a file gives it, and the names that files use for units and components."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from lifelinemap.messages import InputError, Message
from lifelinemap.motion.records import ACCELERATION, DISPLACEMENT, VELOCITY

EAST, NORTH, UP = "EW", "NS", "UD"
COUNTS = "counts"
MOST_SAMPLES = 4_000_000
"""Per trace: more than an hour at 1,000 Hz."""

_CENTIMETRES = {"m": 100.0, "cm": 1.0, "mm": 0.1, "um": 1e-4, "μm": 1e-4, "nm": 1e-7, "in": 2.54, "ft": 30.48}
_UNITS = {
    "gal": (1.0, ACCELERATION),
    "g": (980.665, ACCELERATION),
    "kine": (1.0, VELOCITY),
    "count": (1.0, COUNTS),
    "counts": (1.0, COUNTS),
} | {
    length + per: (size, unit)
    for length, size in _CENTIMETRES.items()
    for per, unit in {"/s2": ACCELERATION, "/s/s": ACCELERATION, "/s": VELOCITY, "": DISPLACEMENT}.items()
}
_COMPONENTS = {
    EAST: ("EW", "E", "EAST", "東西"),
    NORTH: ("NS", "N", "NORTH", "南北"),
    UP: ("UD", "Z", "U", "V", "UP", "DWN", "DOWN", "VERTICAL", "上下"),
}


@dataclass(frozen=True)
class Channel:
    station: str
    code: str
    """The channel's name in the file, such as HNE or EW2."""
    component: str
    """`EAST`, `NORTH`, `UP`, "1" or "2" for horizontals of another orientation, or empty when the file does not say."""
    values: np.ndarray
    """In `unit`. NaN marks a gap."""
    step_s: float
    start_s: float
    """Since 1970 in UTC if `is_dated`, otherwise on the file's own clock."""
    is_dated: bool
    unit: str
    file: str
    lon: float | None = None
    lat: float | None = None
    aliases: tuple[str, ...] = ()
    """Other names that a table of stations may use."""
    is_buried: bool = False

    @property
    def end_s(self) -> float:
        return self.start_s + self.step_s * (len(self.values) - 1)


@dataclass(frozen=True)
class Recordings:
    """Every channel of a set of files."""

    channels: tuple[Channel, ...]
    notes: tuple[Message, ...] = ()


def unit_of(text: str) -> tuple[float, str] | None:
    """The factor to the standard unit, and that unit; None if `text` is not a unit of motion."""
    plain = re.sub(r"[\s^*]", "", unicodedata.normalize("NFKC", text).lower()).replace("sec", "s")
    return _UNITS.get(plain)


def stated_unit(text: str | None) -> tuple[float, str]:
    """As `unit_of`, for a unit that the user gave or left out."""
    unit = unit_of(text) if text else (1.0, "")
    if unit is None:
        raise InputError("'{text}' is not a unit of motion. Use gal, m/s2, g, cm/s, m/s or cm.", text=text)
    return unit


def component_of(name: str) -> str:
    """The standard name of a component that is spelt out, such as "E-W" or "north"; otherwise empty."""
    plain = re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", name).upper())
    return next((component for component, names in _COMPONENTS.items() if plain in names), "")
