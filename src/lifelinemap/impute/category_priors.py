"""Priors for a blank category: a multinomial logit on the row's other columns and on its neighbours' classes."""

from dataclasses import dataclass

import numpy as np

from lifelinemap.impute.columns import CategoryColumn, Column
from lifelinemap.impute.field import spacing_m
from lifelinemap.impute.number_priors import known_neighbours
from lifelinemap.impute.prior import Prior, training_rows

_NEIGHBOURS = 32
_REACHES = (0.7, 3.0, 30.0)  # spacings
_PRIOR_VOTES = 0.5
_SLOPE_VARIANCE = 2.0
_PIECE = 2000


def flat_category_prior(column: CategoryColumn, terms: np.ndarray) -> Prior:
    """Every class is as likely as any other."""
    classes = len(column.labels)
    level = np.zeros((int(column.is_blank.sum()), classes))
    return _prior(column, level, np.zeros((classes, terms.shape[1])), np.empty(0))


def share_prior(column: CategoryColumn, terms: np.ndarray) -> Prior:
    """The classes' shares among the known rows, shifted by `terms`."""
    known = np.flatnonzero(~column.is_blank)
    training = known[training_rows(len(known))]
    _, slopes, losses = _fit_logit(column, training, terms, np.empty((0, len(training), len(column.labels))))
    return _prior(column, np.tile(np.log(_shares(column)), (int(column.is_blank.sum()), 1)), slopes, losses)


def neighbour_prior(column: CategoryColumn, terms: np.ndarray, points: np.ndarray, others: list[Column]) -> Prior:
    """As `share_prior`, plus the neighbours' votes, each kind weighted by how well it predicts known classes."""
    rows, known = np.flatnonzero(column.is_blank), np.flatnonzero(~column.is_blank)
    ballot = _Ballot(column, others, points, known, spacing_m(points[known]))
    training = training_rows(len(known))
    votes = ballot.votes(known[training], known_neighbours(points[known], None, _NEIGHBOURS)[training])
    weights, slopes, losses = _fit_logit(column, known[training], terms, votes)
    level = np.tile(np.log(_shares(column)), (len(rows), 1))
    neighbours = known_neighbours(points[known], points[rows], _NEIGHBOURS)
    for start in range(0, len(rows), _PIECE):
        piece = slice(start, start + _PIECE)
        level[piece] += np.tensordot(weights, ballot.votes(rows[piece], neighbours[piece]), 1)
    return _prior(column, level, slopes, losses)


@dataclass(frozen=True)
class _Ballot:
    column: CategoryColumn
    others: list[Column]
    points: np.ndarray
    known: np.ndarray
    spacing_m: float

    def votes(self, rows: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
        """log(1 + votes for a class / its share of half a vote), as (kind of vote, row, class).

        Votes fade with distance over three reaches. Neighbours that match the row in another column, as pipes laid
        under one contract do, vote once more for each such column.
        """
        voters, shares = self.known[neighbours], _shares(self.column)
        distance = np.linalg.norm(self.points[voters] - self.points[rows, None], axis=2) / self.spacing_m
        distance[neighbours < 0] = np.inf
        kinds = [np.exp(-distance / reach) for reach in _REACHES]
        kinds += [kinds[1] * (other.values[voters] == other.values[rows, None]) for other in self.others]
        boxes = (np.arange(len(rows))[:, None] * len(shares) + self.column.values[voters].astype(int)).ravel()
        counts = np.array([np.bincount(boxes, kind.ravel(), len(rows) * len(shares)) for kind in kinds])
        return np.log1p(counts.reshape(len(kinds), len(rows), len(shares)) / (_PRIOR_VOTES * shares))


def _fit_logit(
    column: CategoryColumn, rows: np.ndarray, terms: np.ndarray, votes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weights of the votes, the slopes and each row's loss, at the mode of the penalised likelihood."""
    from scipy.optimize import minimize

    offsets, truth = np.log(_shares(column)), (np.arange(len(rows)), column.values[rows].astype(int))
    terms, flat_votes = terms[rows], votes.reshape(len(votes), len(rows) * len(offsets))

    def split(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return parameters[: len(votes)], parameters[len(votes) :].reshape(len(offsets), -1)

    def log_chances(parameters: np.ndarray) -> np.ndarray:
        weights, slopes = split(parameters)
        scores = offsets + terms @ slopes.T + (weights @ flat_votes).reshape(len(rows), -1)
        scores -= scores.max(axis=1, keepdims=True)
        return scores - np.log(np.exp(scores).sum(axis=1, keepdims=True))

    def cost(parameters: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_chances(parameters)
        excess = np.exp(logs)
        excess[truth] -= 1
        gradient = np.concatenate([flat_votes @ excess.ravel(), (excess.T @ terms).ravel()])
        penalty = parameters / _SLOPE_VARIANCE
        return penalty @ parameters / 2 - logs[truth].sum(), gradient + penalty

    start = np.zeros(len(votes) + len(offsets) * terms.shape[1])
    bounds = [(0, None)] * len(votes) + [(None, None)] * (len(start) - len(votes))
    best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 150, "ftol": 1e-6}).x
    return *split(best), -log_chances(best)[truth]


def _shares(column: CategoryColumn) -> np.ndarray:
    counts = np.bincount(column.values[~column.is_blank].astype(int))
    return counts / counts.sum()


def _prior(column: CategoryColumn, level: np.ndarray, slopes: np.ndarray, losses: np.ndarray) -> Prior:
    rows = np.flatnonzero(column.is_blank)
    return Prior(rows, level, slopes, np.ones(len(rows)), np.empty(0), np.empty((2, 0)), losses)
