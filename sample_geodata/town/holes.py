"""The holes of a real ledger: old pipes lack more, and some contracts' drawings are lost altogether."""

import numpy as np
import pandas as pd

from sample_geodata.town import geography, landscape

BLANK_SHARES = {"install_year": 0.14, "material": 0.08, "diameter_mm": 0.06}


def with_holes(pipes: pd.DataFrame, points: np.ndarray) -> pd.DataFrame:
    """A copy of the complete `pipes` with blanks. The same pipes always get the same blanks."""
    rng = np.random.default_rng([geography.SEED, 600])
    age = geography.build_year_at(points).max() - geography.build_year_at(points)
    neglect = np.exp(0.8 * age / age.std() + 0.8 * landscape.ripple(points, 400, 600))
    neglect *= rng.gamma(1.5, size=len(pipes))  # a poorly kept record tends to lack several things
    holed = pipes.copy()
    for name, share in BLANK_SHARES.items():
        holed[name] = holed[name].mask(rng.random(len(pipes)) < np.minimum(share * neglect / neglect.mean(), 0.85))
    return holed
