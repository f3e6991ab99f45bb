"""What a tracker keeps from one settling to the next. None of it changes an answer: it only saves working it out."""

from functools import lru_cache, partial

import numpy as np

from lifelinemap.damage.call_pattern import CallPattern
from lifelinemap.damage.cell_tree import Cells
from lifelinemap.damage.evidence import Evidence, is_open
from lifelinemap.damage.learning import Learner
from lifelinemap.damage.level import LevelModel
from lifelinemap.geostat.tiling import Tiling

_REMEMBERED_CALLS = 3  # one settling reads the reports with two sets of calls


class Network:
    """Links' midpoints and prior, with what is worked out from them."""

    def __init__(self, points: np.ndarray, prior: np.ndarray) -> None:
        self.points, self.prior = points, prior
        self.learner, self.tiling = Learner(), Tiling(points)
        model = partial(_level_model, Cells(points), CallPattern(points, prior), prior)
        self.level_model = lru_cache(_REMEMBERED_CALLS)(model)
        """The model whose shape follows some calls of damage."""


def _level_model(cells: Cells, pattern: CallPattern, prior: np.ndarray, calls: Evidence) -> LevelModel:
    shaped = pattern.shaped_prior(calls.links, 1 - calls.error) if len(calls.links) else prior
    # A certainty takes no part, since nothing moves it.
    return LevelModel(cells, np.where(is_open(prior), shaped, 0.0))
