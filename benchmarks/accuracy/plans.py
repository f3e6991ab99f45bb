"""Plans against the exact optimum, and their ranges against a simulated truth."""

from collections.abc import Iterator

import numpy as np

from benchmarks import plan_cases
from benchmarks.measuring import Figure
from benchmarks.synthetic_sewers import simulate

_CASES, _NETWORKS, _PIPES = 20, 100, 1000
_FIRST_SEED = 100  # the seeds below this were used to design the search


def measure() -> Iterator[Figure]:
    fit = plan_cases.fit_to(simulate(600, _FIRST_SEED, field_sd=0.6))
    short = [plan_cases.shortfall(*plan_cases.small_case(fit, _FIRST_SEED + seed)) for seed in range(_CASES)]
    yield Figure(
        f"{_CASES} plans for 8–40 pipes, against the optimum that SciPy's `milp` bounds",
        f"{np.mean(short):.1%} less gain; at worst {max(short):.1%}",
        "2%",
        max(short) <= 0.02,
    )
    shares = np.mean([plan_cases.are_covered(seed, _PIPES) for seed in range(_NETWORKS)], axis=0)
    for case, share in zip(("renewal, 20 years", "three actions, 30 years"), shares, strict=True):
        yield Figure(
            f"The bad share's range on {_NETWORKS} networks: {case}",
            f"holds {share:.0%}",
            "85–95%",
            0.85 <= round(share, 6) <= 0.95,
        )
