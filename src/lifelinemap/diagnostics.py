"""Whether Markov chains have converged, for every sampler."""

import warnings

import numpy as np

RHAT_LIMIT = 1.05


def convergence(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rank-normalised R-hat and bulk effective sample size, from ArviZ, of draws shaped (chain, draw, parameter)."""
    with warnings.catch_warnings():
        # ArviZ announces its plans on import, and takes a second to load.
        warnings.simplefilter("ignore")
        import arviz

        parameters = [np.ascontiguousarray(draws[:, :, index]) for index in range(draws.shape[2])]
        rhat = np.array([float(arviz.rhat(chains)) for chains in parameters])
        ess = np.array([float(arviz.ess(chains)) for chains in parameters])
    return rhat, ess
