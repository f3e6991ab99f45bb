"""Expectation propagation: each inspected asset's grades become one noisy reading of its log speed, its "site".

A site is chosen so that, together with what all other sites say of the asset (its "cavity"), it gives the same mean
and variance as the grades would. The local field is taken as independent between blocks of neighbours, so a sweep
costs the same for each asset however large the network is.
"""

from dataclasses import dataclass

import numpy as np

from lifelinemap.condition.field import Field
from lifelinemap.condition.triangular import lower_times
from lifelinemap.markov.speeds import Belief, Histories, normal_belief
from lifelinemap.tasks import Progress, no_progress, run_tasks

HAZARD_SD = 2.0
"""Of the prior on each log hazard."""

_WEAKEST_SITE = 0.01
_DAMPING = 0.9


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

    belief: Belief
    weights: np.ndarray
    weight_covariance: np.ndarray
    log_evidence: float

    def __init__(self, features: np.ndarray, histories: Histories, blocks: list[np.ndarray], log_hazards: np.ndarray):
        self.features, self.histories, self.blocks = features, histories, blocks
        self.log_hazards, self._usual_log_hazard = log_hazards, log_hazards.mean()
        self.value, self.precision = np.zeros(len(histories)), np.full(len(histories), 0.5)
        self.information = np.eye(len(log_hazards))
        self._solved: list[_Block] = []

    def settle(
        self, field: Field, tolerance: float, sweeps: int, *, learning: bool, progress: Progress = no_progress
    ) -> bool:
        """Sweep until the sites stand still, and say whether they did.

        While the field is being learned the hazards are the caller's to change; afterwards each sweep improves them.
        """
        damping, previous = _DAMPING, np.inf
        for sweep in range(sweeps):
            progress(1 - 0.75**sweep, "")
            mean, variance, log_normaliser = self._cavities(field, learning)
            self.belief = normal_belief(self.log_hazards, self.histories, mean, variance, score=True)
            self.log_evidence = float(self.belief.log_evidence.sum()) + log_normaliser
            precision = np.maximum(1 / self.belief.log_variance - 1 / variance, _WEAKEST_SITE)
            pull = self.belief.log_mean * (precision + 1 / variance) - mean / variance
            present = (self.value * self.precision + mean / variance) / (self.precision + 1 / variance)
            step = np.zeros(1) if learning else self._hazard_step()
            change = max(float(np.sqrt(np.mean((self.belief.log_mean - present) ** 2))), float(np.abs(step).max()))
            if change < tolerance:
                return True
            damping, previous = damping if change < previous else max(0.7 * damping, 0.2), change
            pull = self.value * self.precision + damping * (pull - self.value * self.precision)
            self.precision = self.precision + damping * (precision - self.precision)
            self.value = pull / self.precision
            self.log_hazards = self.log_hazards + damping * step
        return False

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

    def _cavities(self, field: Field, keep_whitening: bool) -> tuple[np.ndarray, np.ndarray, float]:
        def solve(rows: np.ndarray) -> _Block:
            features = self.features[:, rows]
            basis = field.basis(features)
            whitening = field.whitening(features, basis, self.precision[rows])
            white = lower_times(whitening, np.column_stack([basis, self.value[rows]]))
            return _Block(
                np.einsum("ij,ij->j", whitening, whitening),
                lower_times(whitening, white, transposed=True),
                white.T @ white,
                -2 * float(np.log(np.diag(whitening)).sum()),
                whitening if keep_whitening else None,
            )

        self._solved.clear()
        self._solved = run_tasks(solve, self.blocks, local=True)
        gram = np.sum([block.gram for block in self._solved], axis=0)
        weight_precision = gram[:-1, :-1] + np.eye(len(gram) - 1)
        self.weight_covariance = np.linalg.inv(weight_precision)
        self.weights = self.weight_covariance @ gram[:-1, -1]
        alpha, diagonal = np.empty(len(self.value)), np.empty(len(self.value))
        for rows, block in zip(self.blocks, self._solved, strict=True):
            shared = block.solved[:, :-1]
            alpha[rows] = block.solved[:, -1] - shared @ self.weights
            diagonal[rows] = block.diagonal - np.einsum("ij,ij->i", shared @ self.weight_covariance, shared)
        log_determinant = sum(block.log_determinant for block in self._solved) + np.linalg.slogdet(weight_precision)[1]
        all_sites = -(log_determinant + gram[-1, -1] - gram[:-1, -1] @ self.weights) / 2
        each_site = np.sum(np.log(diagonal) - alpha**2 / diagonal) / 2
        variance = np.maximum(1 / diagonal - 1 / self.precision, 1e-6)
        return self.value - alpha / diagonal, variance, float(all_sites - each_site)

    def _hazard_step(self) -> np.ndarray:
        """A scoring step for the log hazards, with the cavities held still."""
        score = self.belief.score
        # For a grade that is never left the scores barely vary, and it is their sum that equals the curvature.
        self.information = score.T @ score + np.diag(np.abs(score.sum(axis=0)) + HAZARD_SD**-2)
        slope = score.sum(axis=0) - (self.log_hazards - self._usual_log_hazard) / HAZARD_SD**2
        # The hazards' common level is left to the constant in Φ, or the two would chase each other for ever.
        step = np.linalg.solve(self.information, slope) - slope.sum() / self.information.sum()
        return step / max(1.0, 2 * np.abs(step).max())
