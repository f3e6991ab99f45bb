"""The places that one visitor has clicked. They live in the page's address."""

from dataclasses import dataclass, field
from string import ascii_uppercase

import numpy as np

from lifelinemap.geostat.neighbours import nearest
from lifelinemap_app.pages.motion.state import MotionState

MOST_TARGETS = 12
_FARTHEST_M = 2e7


@dataclass
class Targets:
    """Points by letter, in the records' metres, and the one being looked at. There is always at least one."""

    points: dict[str, np.ndarray] = field(default_factory=dict)
    current: str = ""

    @classmethod
    def from_text(cls, text: str, state: MotionState) -> "Targets":
        """From the address, or else one target in the thick of the stations."""
        targets = cls()
        for pair in text.split("~")[:MOST_TARGETS]:
            try:
                east, north = map(float, pair.split("_"))
            except ValueError:
                continue
            if abs(east) + abs(north) < _FARTHEST_M:
                targets.add(np.array([east, north]))
        if not targets.points:
            targets.add(first_target(state))
        return targets

    def as_text(self) -> str:
        return "~".join(f"{east:.3f}_{north:.3f}" for east, north in self.points.values())

    def add(self, point: np.ndarray) -> None:
        """The oldest makes way when there are too many."""
        if len(self.points) == MOST_TARGETS:
            del self.points[next(iter(self.points))]
        self.current = next(letter for letter in ascii_uppercase if letter not in self.points)
        self.points[self.current] = point

    def remove_current(self) -> None:
        if len(self.points) > 1:
            del self.points[self.current]
            self.current = list(self.points)[-1]


def first_target(state: MotionState) -> np.ndarray:
    """A cell with strong shaking, and far enough from the stations that the answer is not simply a record."""
    cells, stations = state.study.cells, state.records.points
    distance_m = np.linalg.norm(cells - stations[nearest(stations, cells, 1)[:, 0]], axis=1)
    from_centre_m = np.linalg.norm(cells - cells.mean(axis=0), axis=1)
    suitable = (distance_m >= np.median(distance_m)) & (from_centre_m <= np.median(from_centre_m))
    return cells[np.argmax(np.where(suitable, state.peak, -1))]
