"""The four models, their priors, and the coordinates in which the sampler moves.

The posterior has curved ridges in the model's own parameters, and is close to normal in these. A position holds:

- for each grade, the log of the panels' mean exp(xβ), which smoothing leaves as it is, in place of the intercept; and
  each slope divided by 1 + k₁ρ₁ + k₂ρ₂, which is about what smoothing leaves of a covariate with roughness k;
- a = α·√(1 + ρc²), a neighbour's effect whatever its direction;
- log(ρ + offset) for each of ρc, ρ₁ and ρ₂ that the data can speak of.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifelinemap.deck.hazards import Effects
from lifelinemap.deck.spans import Span

MODELS = ("independent", "heterogeneity", "linkage", "full")
LINKED = ("linkage", "full")
SMOOTHED = ("heterogeneity", "full")
RHOS = ("rho_c", "rho_along", "rho_across")

_INTERCEPT_MEAN, _INTERCEPT_SD = math.log(0.1), 2.0
_SLOPE_SD = 1.0
_SPREAD_SD = 1.5
_RHO_SCALE = {"rho_c": 2.0, "rho_along": 1.5, "rho_across": 1.5}  # of half-normal priors
_RHO_OFFSET = {"rho_c": 1.0, "rho_along": 0.25, "rho_across": 0.25}
_HALF_NORMAL_SD = math.sqrt(1 - 2 / math.pi)
_NARROWED = 0.65  # two identical covariates each keep 0.71 of their prior's width
_TYPICAL_PANELS = 200


@dataclass(frozen=True, eq=False)
class Coordinates:
    """Which parameters a model has on these data."""

    grade_count: int
    covariates: np.ndarray
    """Of some typical panels."""
    roughness: np.ndarray
    """(`rhos`, covariates): xᵀLx / xᵀx for the Laplacian that each multiplies, and 0 for ρc."""
    is_linked: bool
    rhos: tuple[str, ...]
    """Those of `RHOS` that are estimated. Otherwise ρc is 1, and ρ₁ and ρ₂ are 0."""

    @classmethod
    def for_model(cls, model: str, spans: Sequence[Span], grade_count: int) -> "Coordinates":
        """Leaves out each parameter on which the likelihood of these spans cannot depend."""
        spans = [span for span in spans if len(span.years) > 1]
        has_pairs, contrasts = np.zeros(2, dtype=bool), np.zeros((2, spans[0].design.shape[1] - 1))
        for span in spans:
            previous = span.neighbours[:, ::2]
            has_pairs |= (previous != np.arange(len(previous))[:, None]).any(axis=0)
            contrasts += ((span.design[previous] - span.design[:, None])[..., 1:] ** 2).sum(axis=0)
        is_linked = model in LINKED and bool(has_pairs.any())
        smooths = np.where(is_linked, has_pairs, contrasts.any(axis=1)) & (model in SMOOTHED)
        wanted = np.array([is_linked and has_pairs.all(), *smooths])
        rhos = tuple(name for name, is_wanted in zip(RHOS, wanted, strict=True) if is_wanted)
        covariates = np.concatenate([span.design[:, 1:] for span in spans])
        roughness = np.vstack([0 * contrasts[0], contrasts]) / np.maximum((covariates**2).sum(axis=0), 1e-9)
        # In sorted order, so that the stride cannot fall in step with the grids.
        order = np.lexsort([np.zeros(len(covariates)), *covariates.T])
        typical = covariates[order[:: len(order) // _TYPICAL_PANELS + 1]]
        return cls(grade_count, typical, roughness[wanted], is_linked, rhos)

    @property
    def terms(self) -> int:
        return 1 + self.covariates.shape[1]

    @cached_property
    def beta_end(self) -> int:
        return (self.grade_count - 1) * self.terms

    @cached_property
    def alpha_end(self) -> int:
        return self.beta_end + (self.grade_count - 1) * self.is_linked

    @cached_property
    def lower_bounds(self) -> np.ndarray:
        return np.concatenate([np.full(self.alpha_end, -np.inf), np.log(self._offsets)])

    @cached_property
    def _offsets(self) -> np.ndarray:
        return np.array([_RHO_OFFSET[name] for name in self.rhos])

    @cached_property
    def _places(self) -> np.ndarray:
        """Of `rhos` among `RHOS`."""
        return np.array([RHOS.index(name) for name in self.rhos], dtype=np.intp)

    @cached_property
    def _prior(self) -> tuple[np.ndarray, np.ndarray]:
        stages, slopes, alphas = self.grade_count - 1, self.terms - 1, self.alpha_end - self.beta_end
        means = [_INTERCEPT_MEAN, *[0.0] * slopes] * stages + [0.0] * (alphas + len(self.rhos))
        scales = [_INTERCEPT_SD, *[_SLOPE_SD] * slopes] * stages + [_SPREAD_SD] * alphas
        return np.array(means), np.array(scales + [_RHO_SCALE[name] for name in self.rhos])

    @property
    def prior_scales(self) -> np.ndarray:
        """Roughly how far the prior lets each coordinate go."""
        return np.concatenate([self._prior[1][: self.alpha_end], np.ones(len(self.rhos))])

    def starting_position(self, crude_hazards: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Scattered widely, so that chains which agree have forgotten where they began."""
        position = rng.uniform(-0.3, 0.3, len(self.lower_bounds))
        position[: self.beta_end : self.terms] += np.log(crude_hazards)
        position[self.alpha_end :] = np.log(self._offsets + rng.uniform(0.05, 1.5, len(self.rhos)))
        position[: self.beta_end].reshape(-1, self.terms)[:, 1:] /= 1.0 + self.rho_values(position) @ self.roughness
        return position

    def effects(self, positions: np.ndarray) -> Effects:
        """The parameters at one position, or at each row of several."""
        lead = positions.shape[:-1]
        values = self._values(positions)
        rhos = np.zeros((*lead, 3))
        rhos[..., 0] = 1.0
        rhos[..., self._places] = values[..., self.alpha_end :]
        spread = np.zeros((*lead, 2, self.grade_count))
        if self.is_linked:
            spread[..., 0, 1:] = values[..., self.beta_end : self.alpha_end] / np.hypot(1.0, rhos[..., :1])
            spread[..., 1, :] = spread[..., 0, :] * rhos[..., :1]
        beta = values[..., : self.beta_end].reshape(*lead, self.grade_count - 1, self.terms)
        beta[..., 0] -= np.log(np.exp(beta[..., 1:] @ self.covariates.T).sum(axis=-1) / len(self.covariates))
        return Effects(np.ascontiguousarray(beta), spread, np.ascontiguousarray(rhos[..., 1:]))

    def add_prior(self, position: np.ndarray, log_likelihood: float, slopes: Effects) -> tuple[float, np.ndarray]:
        """The log posterior density of a position and its gradient, from the likelihood's value and `slopes`."""
        values = self._values(position)
        gradient = np.empty(len(position))
        by_beta = gradient[: self.beta_end].reshape(slopes.beta.shape)
        own_slopes = values[: self.beta_end].reshape(slopes.beta.shape)[:, 1:]
        weights = np.exp(own_slopes @ self.covariates.T)
        by_beta[:] = slopes.beta
        by_beta[:, 1:] -= slopes.beta[:, :1] * (weights @ self.covariates) / weights.sum(axis=1, keepdims=True)
        by_rho = [0.0, *slopes.smoothing]
        if self.is_linked:
            rho_c = values[self.alpha_end] if "rho_c" in self.rhos else 1.0
            norm = math.hypot(1.0, rho_c)
            along, across = slopes.spread[:, 1:]
            gradient[self.beta_end : self.alpha_end] = (along + rho_c * across) / norm
            by_rho[0] = values[self.beta_end : self.alpha_end] @ (across - rho_c * along) / (norm * norm * norm)
        gradient[self.alpha_end :] = np.array(by_rho)[self._places]
        means, scales = self._prior
        distance = (values - means) / scales
        gradient -= distance / scales
        if not self.rhos:
            return log_likelihood - 0.5 * distance @ distance, gradient
        # The rest is the chain rule for `_values`, and its Jacobian.
        stretch, logs = 1.0 + values[self.alpha_end :] @ self.roughness, position[self.alpha_end :]
        gradient[self.alpha_end :] += self.roughness @ ((by_beta[:, 1:] * own_slopes + 1.0).sum(axis=0) / stretch)
        by_beta[:, 1:] *= stretch
        gradient[self.alpha_end :] = gradient[self.alpha_end :] * np.exp(logs) + 1.0
        log_jacobian = logs.sum() + len(by_beta) * np.log(stretch).sum()
        return log_likelihood - 0.5 * distance @ distance + log_jacobian, gradient

    def rho_values(self, positions: np.ndarray) -> np.ndarray:
        """The values of `rhos`."""
        return self._values(positions)[..., self.alpha_end :]

    def is_identified(self, positions: np.ndarray) -> np.ndarray:
        """Whether the data narrowed each parameter's prior, or moved it far."""
        values, (means, scales) = self._values(positions), self._prior
        prior_sd = np.concatenate([scales[: self.alpha_end], scales[self.alpha_end :] * _HALF_NORMAL_SD])
        return (values.std(axis=0) < _NARROWED * prior_sd) | (np.abs(values.mean(axis=0) - means) > 1.5 * scales)

    def _values(self, positions: np.ndarray) -> np.ndarray:
        """What the priors are stated on: log mean hazards, slopes, a and ρ."""
        values = positions.copy()
        if not self.rhos:
            return values
        values[..., self.alpha_end :] = rhos = np.maximum(np.exp(positions[..., self.alpha_end :]) - self._offsets, 0.0)
        stretch = 1.0 + rhos @ self.roughness
        for first in range(1, self.beta_end, self.terms):
            values[..., first : first + self.terms - 1] *= stretch
        return values
