"""What is believed about a column's blanks before the response is looked at."""

from dataclasses import dataclass

import numpy as np

PRIORS = ("auto", "flat", "normal", "kriging")
MOST_TRAINING_ROWS = 4000


@dataclass(frozen=True)
class Prior:
    """For the blank in `rows[c]`, the score of class k is level[c, k] + leans[c] · slopes[k] · (the row's terms).

    A category's classes have chances in proportion to exp(score). A number has one class: a latent value is normal
    about its score, and `curve` turns that into the column's standardised value.
    """

    rows: np.ndarray
    level: np.ndarray
    slopes: np.ndarray
    leans: np.ndarray
    """1 where the row's other columns are used, else 0."""
    sd: np.ndarray
    curve: np.ndarray
    """(2, knot): latent values, and the values that they stand for. Flat beyond its ends."""
    losses: np.ndarray
    """For known values hidden one at a time: the squared latent error, or −log of the true class's chance."""


def training_rows(count: int) -> np.ndarray:
    """An even spread of the known rows, since a few thousand settle a prior's few parameters."""
    return np.unique(np.linspace(0, count - 1, min(count, MOST_TRAINING_ROWS)).astype(int))
