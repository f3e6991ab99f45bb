"""Expectation propagation: each inspected asset's grades become one noisy reading of its log speed, its "site".

A site is chosen so that, together with what all other sites say of the asset (its "cavity"), it gives the same mean
and variance as the grades would. The local field is taken as independent between blocks of neighbours, so a sweep
costs the same for each asset however large the network is.
"""

from dataclasses import dataclass

import numpy as np

from lifelinemap.condition.field import Field
from lifelinemap.condition.triangular import lower_times
from lifelinemap.markov.hidden import Prior, SpeedLikelihood, Tilted
from lifelinemap.tasks import Progress, no_progress, run_tasks

_WEAKEST_SITE = 0.01
_DAMPING = 0.9
_KEPT_SITES = 20_000  # up to this many, the blocks' covariances are kept between sweeps


@dataclass(frozen=True)
class _Block:
    """With A the inverse covariance of the block's sites y given the shared weights: diag(A), A[Φ y], [Φ y]ᵀA[Φ y]."""

    diagonal: np.ndarray
    solved: np.ndarray
    gram: np.ndarray
    log_determinant: float
    whitening: np.ndarray | None


class Propagation:
    """The sites of one network, and what the latest sweep made of them."""

    cavity: tuple[np.ndarray, np.ndarray]
    """The mean and variance of each log speed, given all other assets."""
    tilted: Tilted
    scores: np.ndarray
    weights: np.ndarray
    weight_covariance: np.ndarray
    log_evidence: float

    def __init__(self, features: np.ndarray, likelihood: SpeedLikelihood, blocks: list[np.ndarray]):
        self.features, self.likelihood, self.blocks = features, likelihood, blocks
        self.value, self.precision = np.zeros(features.shape[1]), np.full(features.shape[1], 0.5)
        self._solved: list[_Block] = []
        self._covariances: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def settle(
        self, field: Field, tolerance: float, sweeps: int, prior: Prior | None = None, progress: Progress = no_progress
    ) -> bool:
        """Sweep until the sites stand still, and say whether they did.

        Given a `prior` on the Markov process, each sweep improves that too. Without one, the field is being learned.
        """
        damping, previous = _DAMPING, np.inf
        self._covariances.clear()
        for sweep in range(sweeps):
            progress(1 - 0.75**sweep, "")
            mean, variance, log_normaliser = self._cavities(field, is_learning=prior is None)
            tilted = self.likelihood.tilt(mean, variance)
            self.cavity, self.tilted = (mean, variance), tilted
            self.log_evidence = float(tilted.log_evidence.sum()) + log_normaliser
            precision = np.maximum(1 / tilted.variance - 1 / variance, _WEAKEST_SITE)
            pull = tilted.mean * (precision + 1 / variance) - mean / variance
            present = (self.value * self.precision + mean / variance) / (self.precision + 1 / variance)
            step, size = (None, 0.0) if prior is None else self._process_step(prior)
            change = max(float(np.sqrt(np.mean((tilted.mean - present) ** 2))), size)
            if change < tolerance:
                return True
            damping, previous = damping if change < previous else max(0.7 * damping, 0.2), change
            pull = self.value * self.precision + damping * (pull - self.value * self.precision)
            self.precision = self.precision + damping * (precision - self.precision)
            self.value = pull / self.precision
            if step is not None:
                self.likelihood = self.likelihood.at(self.likelihood.process.log_parameters + damping * step)
        return False

    def regression_slopes(self, field: Field) -> np.ndarray:
        """The gradient of `log_evidence` in the logs of the field's `slope_sds`."""
        terms = slice(1, 1 + len(field.coding.terms))
        excess = self.weights[terms] ** 2 + np.diag(self.weight_covariance)[terms] - 1
        return np.bincount(field.coding.terms[:, 0], excess, len(field.slope_sds))

    def similarity_slopes(self, field: Field) -> np.ndarray:
        """The gradient of `log_evidence` in the logs of the similarity's values: ½·tr((ααᵀ − C⁻¹)·∂C)."""

        def of_block(index: int) -> np.ndarray:
            block = self._solved[index]
            assert block.whitening is not None
            shared = block.solved[:, :-1]
            alpha = block.solved[:, -1] - shared @ self.weights
            weights = np.outer(alpha, alpha) + shared @ self.weight_covariance @ shared.T
            weights -= block.whitening.T @ block.whitening
            return field.similarity.slopes(self.features[:, self.blocks[index]], weights) / 2

        return np.sum(run_tasks(of_block, range(len(self.blocks)), local=True), axis=0)

    def _cavities(self, field: Field, is_learning: bool) -> tuple[np.ndarray, np.ndarray, float]:
        def solve(index: int) -> _Block:
            rows = self.blocks[index]
            if index in self._covariances:
                basis, covariance = self._covariances[index]
            else:
                basis = field.basis(features := self.features[:, rows])
                covariance = field.between(features, basis, features, basis)
                if len(self.value) <= _KEPT_SITES:
                    self._covariances[index] = basis, covariance
            whitening = field.whitening(covariance, self.precision[rows])
            white = lower_times(whitening, np.column_stack([basis, self.value[rows]]))
            return _Block(
                np.einsum("ij,ij->j", whitening, whitening),
                lower_times(whitening, white, transposed=True),
                white.T @ white,
                -2 * float(np.log(np.diag(whitening)).sum()),
                whitening if is_learning else None,
            )

        self._solved.clear()
        solved = run_tasks(solve, range(len(self.blocks)), local=True)
        if is_learning:
            self._solved = solved
        gram = np.sum([block.gram for block in solved], axis=0)
        weight_precision = gram[:-1, :-1] + np.eye(len(gram) - 1)
        self.weight_covariance = np.linalg.inv(weight_precision)
        self.weights = self.weight_covariance @ gram[:-1, -1]
        alpha, diagonal = np.empty(len(self.value)), np.empty(len(self.value))
        for rows, block in zip(self.blocks, solved, strict=True):
            shared = block.solved[:, :-1]
            alpha[rows] = block.solved[:, -1] - shared @ self.weights
            diagonal[rows] = block.diagonal - np.einsum("ij,ij->i", shared @ self.weight_covariance, shared)
        log_determinant = sum(block.log_determinant for block in solved) + np.linalg.slogdet(weight_precision)[1]
        all_sites = -(log_determinant + gram[-1, -1] - gram[:-1, -1] @ self.weights) / 2
        each_site = np.sum(np.log(diagonal) - alpha**2 / diagonal) / 2
        variance = np.maximum(1 / diagonal - 1 / self.precision, 1e-6)
        return self.value - alpha / diagonal, variance, float(all_sites - each_site)

    def _process_step(self, prior: Prior) -> tuple[np.ndarray, float]:
        """A scoring step for the log parameters with the cavities held still, and how far it is from settled."""
        process = self.likelihood.process
        self.scores = self.likelihood.scores(self.tilted)
        slope, information = prior.scoring(process.log_parameters, self.scores)
        # The hazards' common level is left to the constant in Φ, or the two would chase each other for ever.
        level = (np.arange(len(slope)) < len(process.hazards)).astype(float)
        step = np.linalg.solve(information, slope) - level * (level @ slope) / (level @ information @ level)
        # A loosely determined parameter is settled once its step is a small part of its standard error.
        size = np.abs(step) / np.maximum(1.0, 20 * np.sqrt(np.diag(np.linalg.inv(information))))
        return step / max(1.0, 2 * np.abs(step).max()), float(size.max())
