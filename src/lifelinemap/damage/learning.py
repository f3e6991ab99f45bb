"""Where the correlation between links comes from: the reports, or the paper's fit to the prior map."""

from functools import cache, lru_cache

import numpy as np
from scipy.special import ndtri, owens_t

from lifelinemap.damage.evidence import Correlation, Evidence
from lifelinemap.damage.marginal_likelihood import RANGES_AT_ONCE, log_evidence
from lifelinemap.messages import InputError
from lifelinemap.tasks import share_each

# The bank of settings. A spatial share is of what the event leaves.
_RANGES_M = np.geomspace(50, 30_000, RANGES_AT_ONCE)
_SHARES = np.array([0.01, 0.12, 0.3, 0.5, 0.7, 0.87, 0.98])
_EVENTS = np.array([0.002, 0.08, 0.25])
_SHARE, _EVENT = (grid.ravel() for grid in np.meshgrid(_SHARES, _EVENTS))
_SPATIAL = _SHARE * (1 - _EVENT)

# What is believed before any report.
_SHARE_WEIGHTS = (2.0, 2.0, 2.0, 1.5, 1.0, 0.7, 0.5)
_EVENT_WEIGHTS, _CAUTIOUS_EVENT_WEIGHTS = (0.3, 0.45, 0.25), (0.7, 0.2, 0.1)
_NOTHING_SHARED = 0.3

_GROUP_SIZE = 192
_MOST_GROUPS = 16
_CUT_WITHIN = 0.06  # of the middle, as a share of the reports


class Learner:
    """Learns the correlation in one network. It remembers the scores of the groups that a new report leaves alone."""

    def __init__(self) -> None:
        self._score = lru_cache(8 * _MOST_GROUPS)(_log_evidence_of_bank)

    def correlation(self, evidence: Evidence, *, cautious: bool) -> Correlation:
        """The latent field's correlation: the bank's settings, averaged by how well each explains the reports.

        A map that trusts a few chance reports is worse than the prior, while a range that doubts too little is too
        narrow. So the `cautious` form, for maps, leaves more room for links to share nothing, and leans to a small
        event share.
        """
        scores = self._composite_scores(evidence)
        weights = _starting_weights(cautious) * np.exp(scores - scores.max())
        weights /= weights.sum()
        by_shares = weights.sum(axis=0)
        event = np.exp(by_shares @ np.log(_EVENT)) if cautious else by_shares @ _EVENT
        # A setting with little spatial share has little to say about the range.
        say = weights @ _SPATIAL
        return _rounded(np.exp(say @ np.log(_RANGES_M) / say.sum()), by_shares @ _SHARE * (1 - event), event)

    def _composite_scores(self, evidence: Evidence) -> np.ndarray:
        """Many reports are scored in groups, which keeps the work linear in their number.

        Compact groups see what neighbours share and scattered groups what districts share, so each counts for half.
        """
        # Moment matching is least biased in a shuffled order.
        shuffled = evidence.take(np.argsort(_hashes(evidence.links)))
        if len(evidence.links) <= _GROUP_SIZE:
            return self._score(shuffled)
        kinds = _halved(shuffled.points), _halved(_hashes(_hashes(shuffled.links) >> 7)[:, None])
        groups = [shuffled.take(rows) for kind in kinds for rows in _thinned(kind)]
        return np.sum(share_each(self._score, groups), axis=0) / 2


def indicator_correlation(latent: Correlation, prior: np.ndarray) -> Correlation:
    """The correlation of damaged-or-not that a latent field gives between links like those in `prior`."""
    typical = float(np.clip(prior.mean(), 1e-3, 1 - 1e-3))
    distances = (np.arange(160) + 0.5) / 20  # in ranges
    field = latent.event + latent.spatial * np.exp(-np.concatenate([[0, np.inf], distances]))
    # Two links with threshold t are both damaged with chance Φ(t) − 2·T(t, √((1 − ρ)/(1 + ρ))); T is Owen's function.
    outcome = 1 - 2 * owens_t(ndtri(typical), np.sqrt((1 - field) / (1 + field))) / (typical * (1 - typical))
    event, spatial = outcome[1], outcome[0] - outcome[1]
    same_area = (outcome[2:] - event).sum() / 20 / spatial
    return _rounded(latent.range_m * same_area, spatial, event)


def correlation_of_prior(points: np.ndarray, prior: np.ndarray) -> Correlation:
    """Kiyono and Toki's choice: an exponential covariance fitted to the map of prior probabilities."""
    from lifelinemap.geostat.variogram import empirical_variogram, fit_variogram

    placed = np.isfinite(points).all(axis=1)
    points, prior = points[placed], prior[placed]
    if not len(prior) or np.ptp(prior) < 1e-12:
        raise InputError("The prior is the same everywhere, so no covariance can be fitted to it. Let it be learned.")
    fitted = fit_variogram(empirical_variogram(points, prior / prior.std()), "exponential")
    return _rounded(fitted.range, fitted.sill / fitted.variance, 0.0)


@cache
def _starting_weights(cautious: bool) -> np.ndarray:
    """One row per range. Strong dependence, as from ground failure, is expected to be local, and weak to be wide."""
    likeliest_range_m = 400 * np.exp(1 - 2 * _SHARE)
    weights = np.exp(-0.5 * (np.log(_RANGES_M[:, None] / likeliest_range_m) / 1.6) ** 2)
    weights *= np.outer(_CAUTIOUS_EVENT_WEIGHTS if cautious else _EVENT_WEIGHTS, _SHARE_WEIGHTS).ravel() / weights.sum(
        axis=0
    )
    if cautious:
        weights[:, 0] += weights.sum(axis=1) * _NOTHING_SHARED / (1 - _NOTHING_SHARED)
    return weights


def _log_evidence_of_bank(evidence: Evidence) -> np.ndarray:
    """One row per range, one column per pair of shares."""
    return log_evidence(evidence, _RANGES_M, _SPATIAL, _EVENT)


def _halved(places: np.ndarray) -> list[np.ndarray]:
    """Sorted row numbers in groups, made by cutting across the longest side of `places`, which are in shuffled order.

    A cut falls at the earliest row near the middle. So one more report seldom moves it, and changes only its own group.
    """
    groups, pending = [], [np.arange(len(places))]
    while pending:
        rows = pending.pop()
        if len(rows) <= _GROUP_SIZE:
            groups.append(rows)
            continue
        along = rows[np.argsort(places[rows, np.argmax(np.ptp(places[rows], axis=0))], kind="stable")]
        first, last = (int(len(rows) * (0.5 + side * _CUT_WITHIN)) for side in (-1, 1))
        cut = first + along[first:last].argmin()
        pending += np.sort(along[:cut]), np.sort(along[cut:])
    return groups


def _thinned(groups: list[np.ndarray]) -> list[np.ndarray]:
    kept = min(len(groups), _MOST_GROUPS)
    return [groups[n * len(groups) // kept] for n in range(kept)]


def _hashes(links: np.ndarray) -> np.ndarray:
    """Numbers that look random and ignore arrival."""
    return links * 2_654_435_761 % 2**32


def _rounded(range_m: float, spatial: float, event: float) -> Correlation:
    event = round(float(event), 4)
    return Correlation(float(f"{range_m:.4g}"), round(1 - event - float(spatial), 4), event)
