"""Run the chains side by side, and for longer if they do not yet agree."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from lifelinemap.diagnostics import RHAT_LIMIT, convergence
from lifelinemap.impute.chain import STAGE, Model, Proposal, advance, first_step, start_chain
from lifelinemap.messages import Message
from lifelinemap.tasks import Progress, run_tasks

_FEWEST_EFFECTIVE = 100


@dataclass(frozen=True)
class Effort:
    """How long to sample, in stages."""

    chains: int = 4
    warm_up: int = 2
    kept: int = 6
    doublings: int = 2
    """How often the run may be doubled while the chains disagree."""


@dataclass(frozen=True)
class Sample:
    """Draws after the warm-up."""

    blanks: np.ndarray
    """(draw, blank), laid out as in `Stage`."""
    parameters: np.ndarray
    """(chain, draw, parameter)."""


def sample(model: Model, effort: Effort, seed: np.random.SeedSequence, progress: Progress) -> Sample:
    """All chains learn one proposal from their pooled past, between stages."""
    chains = [start_chain(model, np.random.default_rng(each)) for each in seed.spawn(effort.chains)]
    regression, history = model.regression, []
    proposal = Proposal(np.zeros(2), np.eye(2))
    if regression:
        proposal = Proposal(regression.start, first_step(regression) * np.eye(2))
    blanks: deque[np.ndarray] = deque(maxlen=effort.kept * effort.chains)
    planned, done, step = effort.warm_up + effort.kept, 0, Message("Drawing possible values")
    for doubling in range(effort.doublings + 1):
        for finished in range(done, planned):
            progress(0.9 * finished / planned if doubling == 0 else 1 - 0.1 * done / (finished + 1) / doubling, step)
            stages = run_tasks(advance, [(model, chain, proposal) for chain in chains])
            chains = [stage.chain for stage in stages]
            blanks.extend(stage.blanks for stage in stages)
            history.append(np.array([stage.parameters for stage in stages]))
            if regression:
                proposal = _learn_proposal(np.concatenate(history, axis=1)[:, :, :2])
        parameters = np.concatenate(history, axis=1)[:, STAGE * effort.warm_up * 2**doubling :]
        if not regression or doubling == effort.doublings or _agree(parameters):
            break
        planned, done, step = 2 * planned, planned, Message("Drawing more, until the chains agree")
    return Sample(np.concatenate(blanks), parameters)


def _learn_proposal(logits: np.ndarray) -> Proposal:
    """A little wider than the draws so far, since a narrow proposal leaves a chain stuck in the tails."""
    recent = logits[:, logits.shape[1] // 3 :].reshape(-1, 2)
    return Proposal(recent.mean(axis=0), np.linalg.cholesky(1.3 * np.cov(recent.T) + 1e-6 * np.eye(2)))


def _agree(parameters: np.ndarray) -> bool:
    rhat, ess = convergence(parameters)
    return bool(rhat.max() < RHAT_LIMIT and ess.min() >= _FEWEST_EFFECTIVE)
