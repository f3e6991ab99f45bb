"""The coherence model and the passing wave that make the records most likely (Whittle's likelihood)."""

from dataclasses import dataclass

import numpy as np

from lifelinemap.geostat.neighbours import nearest
from lifelinemap.motion.coherence import COHERENCES, Coherence
from lifelinemap.motion.site_values import station_spacing_m

CANDIDATES = ("harichandran-vanmarcke", "kawakami", "luco-wong")
MOST_STATIONS = 30
_BAND_WIDTH = 0.15  # in log frequency
_STRONG = 0.1  # bands weaker than this share of the strongest count for less: they may be noise, or filtered out
_PRICE = 3.0  # the log likelihood that a parameter must earn
_WAVE_PRICE = 4.0  # on top, since the best of many trial waves fits something by chance
_SMOOTH_PRICE = 6.0  # on top for Luco and Wong, whose near-perfect coherence at short range needs real evidence
_OWN_NOISE = 1e-5
_SLOWEST_MS = 30.0
# The first of each sets the distance scale. Bounds are factors on the published value.
_FREE = {
    "harichandran-vanmarcke": {
        "scale_m": (1e-6, 1e4),
        "share": (0.02, 1.35),
        "ratio": (0.02, 6.0),
        "corner_hz": (0.02, 300.0),
        "power": (0.2, 2.0),
    },
    "kawakami": {"distortion": (1e-5, 1e5)},
    "luco-wong": {"incoherence": (1e-5, 1e5)},
    "harada": {"scale_m": (1e-2, 1e2), "scatter": (0.02, 4.0)},
}


@dataclass(frozen=True)
class CoherenceFit:
    coherence: Coherence
    slowness_s_per_m: tuple[float, float]
    is_published: bool
    """The records gave no reason to leave the published parameters."""


class _Likelihood:
    """Cross-spectra summed in bands, each band having a free power of its own."""

    def __init__(self, points: np.ndarray, coefficients: np.ndarray, frequency_hz: np.ndarray, duty: float) -> None:
        self.offsets = points - points.mean(axis=0)
        power = np.mean(np.abs(coefficients) ** 2, axis=0) + 1e-300
        edges = np.unique(np.exp(np.arange(0, np.log(len(power) - 1), _BAND_WIDTH)).astype(int))
        bands = [np.arange(start, end) for start, end in zip(edges, [*edges[1:], len(power)], strict=True)]
        level = np.array([power[band].mean() for band in bands])
        weights = np.minimum(level / (_STRONG * level.max()), 1.0)
        bands = [band for band, weight in zip(bands, weights, strict=True) if weight > 0.01]
        # A short burst has fewer independent coefficients than its record has bins.
        self.counts = duty * weights[weights > 0.01] * [len(band) for band in bands]
        self.centre_hz = np.array([np.average(frequency_hz[band], weights=power[band]) for band in bands])
        self.splits = np.cumsum([len(band) for band in bands])[:-1]
        used = np.concatenate(bands)
        self.coefficients, self.frequency_hz = coefficients[:, used], frequency_hz[used]

    def cross_spectra(self, slowness: np.ndarray) -> np.ndarray:
        aligned = self.coefficients * np.exp(2j * np.pi * np.outer(self.offsets @ slowness, self.frequency_hz))
        return np.array([(band @ band.conj().T).real for band in np.split(aligned, self.splits, axis=1)])

    def __call__(self, coherence: Coherence, cross_spectra: np.ndarray) -> float:
        size = len(self.offsets)
        matrices = coherence.between(self.offsets, self.offsets)(self.centre_hz[:, None, None])
        matrices += _OWN_NOISE * np.eye(size)
        misfit = np.einsum("bii->b", np.linalg.solve(matrices, cross_spectra))
        return float(-self.counts @ (size * np.log(np.maximum(misfit, 1e-300)) + np.linalg.slogdet(matrices)[1]))


def fit_coherence(
    points: np.ndarray,
    coefficients: np.ndarray,
    frequency_hz: np.ndarray,
    duty: float,
    choices: dict[str, dict[str, float]],
    slowness: tuple[float, float] | None,
) -> CoherenceFit:
    """The best of `choices` (model name → fixed parameters), and the wave's slowness unless that is given.

    `duty` is the share of the record that the strong motion effectively fills. Published parameters and no wave
    passage stand unless the records speak against them, as stations far apart cannot.
    """
    name, given = next(iter(choices.items()))
    published = Coherence(name, COHERENCES[name] | given)
    if len(points) == 1:
        return CoherenceFit(published, slowness or (0.0, 0.0), is_published=True)
    rows = closest_group(points, MOST_STATIONS)
    likelihood = _Likelihood(points[rows], coefficients[rows], frequency_hz, duty)

    def best(trial: np.ndarray) -> tuple[float, Coherence]:
        cross_spectra = likelihood.cross_spectra(trial)
        fits = [_fit_model(likelihood, cross_spectra, name, given) for name, given in choices.items()]
        if len(fits) > 1:
            fits = [(score - _SMOOTH_PRICE * (model.name == "luco-wong"), model) for score, model in fits]
        return max([(likelihood(published, cross_spectra), published), *fits], key=lambda fit: fit[0])

    chosen = np.array(slowness or (0.0, 0.0))
    score, coherence = best(chosen)
    if slowness is None:
        beam = _strongest_beam(likelihood)
        moving = _refine_slowness(likelihood, best(beam)[1], beam)
        moving_score, moving_coherence = best(moving)
        if moving_score > score + _WAVE_PRICE + _PRICE * len(_search_axes(likelihood)):
            chosen, coherence = moving, moving_coherence
    return CoherenceFit(coherence, (float(chosen[0]), float(chosen[1])), coherence is published)


def closest_group(points: np.ndarray, count: int) -> np.ndarray:
    """The rows of the `count` stations that stand closest together."""
    groups = nearest(points, points, count)
    return np.sort(groups[np.argmin(np.linalg.norm(points[groups[:, -1]] - points, axis=1))])


def _fit_model(
    likelihood: _Likelihood, cross_spectra: np.ndarray, name: str, given: dict[str, float]
) -> tuple[float, Coherence]:
    """The likelihood less the price of the parameters, and the fitted model."""
    from scipy.optimize import minimize

    base = COHERENCES[name] | given
    free = {key: bounds for key, bounds in _FREE[name].items() if key not in given}
    if not free:
        return -np.inf, Coherence(name, base)

    def model(logs: np.ndarray) -> Coherence:
        return Coherence(
            name, base | {key: base[key] * float(np.exp(log)) for key, log in zip(free, logs, strict=True)}
        )

    def cost(logs: np.ndarray) -> float:
        # A faint pull towards the published values settles whatever the records leave open.
        return (0.05 * float(logs @ logs) - likelihood(model(logs), cross_spectra)) / likelihood.counts.sum()

    bounds = np.log(list(free.values()))
    start = min((np.eye(len(free))[0] * log for log in np.linspace(bounds[0, 0], bounds[0, 1], 21)), key=cost)
    fitted = model(minimize(cost, start, method="L-BFGS-B", bounds=bounds, options={"maxiter": 30, "ftol": 1e-7}).x)
    return likelihood(fitted, cross_spectra) - _PRICE * len(free), fitted


def _search_axes(likelihood: _Likelihood) -> np.ndarray:
    """Slownesses that delay a neighbouring station by one typical period. A line of stations has only one."""
    _, extents, directions = np.linalg.svd(likelihood.offsets, full_matrices=False)
    typical_hz = np.average(likelihood.frequency_hz, weights=np.mean(np.abs(likelihood.coefficients) ** 2, axis=0))
    return directions[extents > 0.01 * extents[0]] / (typical_hz * station_spacing_m(likelihood.offsets))


def _strongest_beam(likelihood: _Likelihood) -> np.ndarray:
    """The slowness, on a grid, at which neighbouring stations' cross-correlations add up best."""
    offsets, axes = likelihood.offsets, _search_axes(likelihood)
    steps = np.linspace(-6, 6, 193)
    trials = np.stack(np.meshgrid(*[steps] * len(axes)), axis=-1).reshape(-1, len(axes)) @ axes
    trials = trials[np.linalg.norm(trials, axis=1) <= 1 / _SLOWEST_MS]
    pairs = {tuple(sorted((one, other))) for one, row in enumerate(nearest(offsets, offsets, 4)) for other in row[1:]}
    bin_hz = np.min(np.diff(likelihood.frequency_hz), initial=likelihood.frequency_hz[0])
    bins = np.round(likelihood.frequency_hz / bin_hz).astype(int)
    length = 1 << int(np.ceil(np.log2(8 * bins[-1])))
    lags_s = np.arange(length) / (length * bin_hz)
    total = np.zeros(len(trials))
    for one, other in sorted(pairs):
        cross = np.zeros(length // 2 + 1, complex)
        cross[bins] = likelihood.coefficients[one] * likelihood.coefficients[other].conj()
        correlation = np.fft.irfft(cross)
        delay_s = trials @ (offsets[one] - offsets[other])
        total += correlation.max() * np.interp(delay_s, lags_s, correlation, period=1 / bin_hz)
    # A regular grid of stations cannot tell some waves apart, so near-ties go to the faster one.
    return trials[
        np.argmax(total - 0.002 * np.abs(total).max() * np.linalg.norm(trials, axis=1) / np.linalg.norm(axes[0]))
    ]


def _refine_slowness(likelihood: _Likelihood, coherence: Coherence, start: np.ndarray) -> np.ndarray:
    from scipy.optimize import minimize

    axes = _search_axes(likelihood)
    simplex = np.vstack([np.zeros(len(axes)), np.eye(len(axes)) / 32])
    result = minimize(
        lambda move: -likelihood(coherence, likelihood.cross_spectra(start + move @ axes)),
        simplex[0],
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "xatol": 1e-4, "fatol": 0.05, "maxfev": 80},
    )
    return start + result.x @ axes
