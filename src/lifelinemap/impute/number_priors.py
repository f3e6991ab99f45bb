"""The three priors for a blank number. `terms` are the row's other columns, after a first column of ones."""

import numpy as np

from lifelinemap.geostat.local_systems import local_weights
from lifelinemap.geostat.neighbours import nearest, nearest_others
from lifelinemap.geostat.vecchia import vecchia_graph
from lifelinemap.impute.columns import NumberColumn
from lifelinemap.impute.field import field_of, likeliest_field, ridge_fit
from lifelinemap.impute.prior import Prior, training_rows

_FIT_NEIGHBOURS = 12
_NEIGHBOURS = 24
_KNOTS = 200
_LEAST_SD = 1e-6


def straight_curve(column: NumberColumn) -> np.ndarray:
    """The latent value is the value itself, held within the column's limits."""
    ends = (np.array([column.low, column.high]) - column.centre) / column.spread
    return np.array([ends, ends])


def fitting_curve(column: NumberColumn) -> np.ndarray:
    """Like `straight_curve`, but the latent value is a logarithm where the column has a long upper tail."""
    known = column.numbers(column.values[~column.is_blank])
    if column.low <= 0 or not column.varies or np.ptp(known) == 0 or _skew(known) < max(1, 2 * _skew(np.log(known))):
        return straight_curve(column)
    numbers, logs = np.geomspace(column.low, column.high, _KNOTS), np.log(known)
    return np.array([(np.log(numbers) - logs.mean()) / logs.std(), (numbers - column.centre) / column.spread])


def flat_number_prior(column: NumberColumn, terms: np.ndarray) -> Prior:
    """Uniform over the known range: the normal distribution function of a unit normal, stretched over it."""
    from scipy.special import ndtr

    rows, latent = np.flatnonzero(column.is_blank), np.linspace(-4, 4, _KNOTS)
    least, most = np.nanmin(column.values), np.nanmax(column.values)
    curve = np.array([latent, least + (most - least) * ndtr(latent)])
    ones = np.ones(len(rows))
    return Prior(rows, np.zeros((len(rows), 1)), np.zeros((1, terms.shape[1])), ones, ones, curve, np.empty(0))


def normal_prior(column: NumberColumn, terms: np.ndarray, curve: np.ndarray) -> Prior:
    """Normal about a regression on `terms`; with ones alone, that is the known values' mean and variance."""
    rows, known = np.flatnonzero(column.is_blank), np.flatnonzero(~column.is_blank)
    slopes, residuals, leverages = ridge_fit(terms[known], np.interp(column.values[known], curve[1], curve[0]))
    losses = (residuals / (1 - leverages)) ** 2
    ones = np.ones(len(rows))
    sd = ones * max(np.sqrt(losses.mean()), _LEAST_SD)
    return Prior(rows, np.zeros((len(rows), 1)), slopes[None], ones, sd, curve, losses[training_rows(len(known))])


def kriging_prior(column: NumberColumn, terms: np.ndarray, curve: np.ndarray, points: np.ndarray) -> Prior:
    """The regression plus its kriged residual, with the kriging variance, scaled to the errors on known values."""
    rows, known = np.flatnonzero(column.is_blank), np.flatnonzero(~column.is_blank)
    sites = points[known]
    latent = np.interp(column.values[known], curve[1], curve[0])
    field = field_of(sites)
    graph = vecchia_graph(sites, _FIT_NEIGHBOURS)
    logits, slopes = likeliest_field(field, graph, np.column_stack([terms[known], latent]))
    covariance, residuals = field.covariance(logits), latent - terms[known] @ slopes

    def kriged(targets: np.ndarray, neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        noise = np.full(len(sites), covariance.nugget)
        weights, unexplained = local_weights(sites, targets, neighbours, covariance, noise)
        return np.einsum("ij,ij->i", weights, residuals[neighbours]), unexplained + covariance.nugget

    training = training_rows(len(known))
    guesses, variances = kriged(sites[training], known_neighbours(sites, None, _NEIGHBOURS)[training])
    # Each hidden value helped to fit the slopes, which flatters its error by about this much.
    optimism = len(known) / max(len(known) - int(np.count_nonzero(slopes)), 1)
    losses = ((residuals[training] - guesses) * optimism) ** 2
    level, variance = kriged(points[rows], known_neighbours(sites, points[rows], _NEIGHBOURS))
    sd = np.maximum(np.sqrt(variance * np.mean(losses / variances)), _LEAST_SD)
    return Prior(rows, level[:, None], slopes[None], np.ones(len(rows)), sd, curve, losses)


def known_neighbours(sites: np.ndarray, targets: np.ndarray | None, count: int) -> np.ndarray:
    """Each target's nearest sites; with no targets, each site's nearest others. Without a position, −1 throughout."""
    placed = np.flatnonzero(np.isfinite(sites[:, 0]))
    asking = placed if targets is None else np.flatnonzero(np.isfinite(targets[:, 0]))
    found = nearest_others(sites[placed], count) if targets is None else nearest(sites[placed], targets[asking], count)
    neighbours = np.full((len(sites if targets is None else targets), found.shape[1]), -1, dtype=np.int32)
    neighbours[asking] = placed[found]
    return neighbours


def _skew(numbers: np.ndarray) -> float:
    return float(np.mean((numbers - numbers.mean()) ** 3) / numbers.std() ** 3)
