"""How sure the network's total in a bad grade is."""

from dataclasses import replace

import numpy as np

from lifelinemap.condition.fit import Z_90, Fit
from lifelinemap.condition.forecast import Forecast
from lifelinemap.condition.network import Network
from lifelinemap.condition.outlook import probabilities_in
from lifelinemap.condition.similarity import features_of

_NUDGE = 0.05
_SAMPLE = 500


def bad_range(forecast: Forecast, size: np.ndarray, chance_bad: np.ndarray, year: float) -> tuple[float, float]:
    """A rough 90% range for Σ size·[asset is bad in `year`], given each asset's `chance_bad` in that year.

    Its variance adds three things: each asset's own luck, the errors in speed that neighbours share, and the errors
    that all assets share. Those are in the hazards and, for `mixed`, in the spread of speeds.
    """
    network, fit = forecast.network, forecast.members[0].fit
    slower, faster = (_chance_bad(network, _sped_up(fit, factor), year) for factor in np.exp([-_NUDGE, _NUDGE]))
    sensitivity = size * (faster - slower) / (2 * _NUDGE)

    variance = size**2 @ (chance_bad * (1 - chance_bad))
    passed = slice(network.first_bad_grade)
    log_sds = np.log(fit.hazard_interval[1] / fit.hazard_interval[0])[passed] / (2 * Z_90)
    shares = 1 / fit.hazards[passed] / np.sum(1 / fit.hazards[passed])
    variance += sensitivity.sum() ** 2 * np.sum((shares * log_sds) ** 2)
    swing = sensitivity * np.sqrt(fit.log_speed[1])
    if fit.is_gamma:
        variance += np.sum(np.bincount(network.group, swing) ** 2) - swing @ swing
        variance += _error_from_spread(network, fit, size, year) ** 2
    elif fit.similarity is not None:
        rows = np.random.default_rng(0).permutation(len(size))[:_SAMPLE]
        features = features_of(network.points[rows], network.attributes.values[rows])
        # Inspections explain the broad part of the field, so what is left fades sooner, in step with its variance.
        local = replace(fit.similarity, kind=0.0)
        features[:2] /= min(fit.log_speed[1].mean() / local.variance, 1.0)
        shared = local.between(features, features) / local.variance
        np.fill_diagonal(shared, 0.0)
        variance += swing[rows] @ shared @ swing[rows] * (len(size) / len(rows)) ** 2
    total, reach = size @ chance_bad, Z_90 * np.sqrt(max(variance, 0.0))
    return float(max(total - reach, 0.0)), float(min(total + reach, size.sum()))


def _error_from_spread(network: Network, fit: Fit, size: np.ndarray, year: float) -> float:
    """The total's change for one standard error in the speeds' variance. Decades ahead, only slow assets are sound."""
    if fit.parameters is None:
        return 0.0
    spread = fit.parameters.set_index("name").loc["heterogeneity_variance"]
    # The variance moves by half a standard error each way, so the standard deviation by a quarter.
    factors = np.exp(np.array([-0.25, 0.25]) * min(spread["sd"] / spread["mean"], 1.0))
    narrower, wider = (_chance_bad(network, replace(fit, speed_sd=fit.speed_sd * factor), year) for factor in factors)
    return float(size @ (wider - narrower))


def _sped_up(fit: Fit, factor: float) -> Fit:
    own = None if fit.asset_hazards is None else fit.asset_hazards * factor
    return replace(fit, hazards=fit.hazards * factor, asset_hazards=own)


def _chance_bad(network: Network, fit: Fit, year: float) -> np.ndarray:
    return probabilities_in(network, fit, year)[:, network.first_bad_grade :].sum(axis=1)
