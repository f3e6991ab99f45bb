"""What a user may fix about the model. Whatever is left open is fitted from the records."""

import math
from dataclasses import dataclass

from lifelinemap.messages import InputError
from lifelinemap.motion.coherence import COHERENCES
from lifelinemap.motion.spectra import SPECTRA

_MAY_BE_ZERO = {"distortion", "incoherence", "scatter", "exponent", "share"}
_AT_MOST_ONE = {"share", "scatter", "exponent"}


@dataclass(frozen=True)
class MotionSettings:
    """A model is named alone, or with parameters to hold fixed: ``"kameda:period_s=0.5,bandwidth=0.1"``."""

    spectrum: str = "observed"
    """Any spectrum also takes `rms`, which fixes the strength everywhere, and `cutoff_hz`."""
    coherence: str = "auto"
    wave: tuple[float, float] | None = None
    """Speed in m/s, and heading in degrees clockwise from north."""
    stationary: bool = False
    """No envelope, and the same strength everywhere."""

    def __post_init__(self) -> None:
        self.spectrum_choice()
        self.coherence_choice()
        if self.wave is not None and not (self.wave[0] > 0 and math.isfinite(self.wave[1])):
            raise InputError("The wave needs a speed above zero and a heading in degrees.")

    def spectrum_choice(self) -> tuple[str, dict[str, float]]:
        return _parse(self.spectrum, {name: (*keys, "rms", "cutoff_hz") for name, keys in SPECTRA.items()})

    def coherence_choice(self) -> tuple[str, dict[str, float]]:
        return _parse(self.coherence, {"auto": ()} | {name: tuple(keys) for name, keys in COHERENCES.items()})

    def slowness_s_per_m(self) -> tuple[float, float] | None:
        if self.wave is None:
            return None
        speed_ms, heading = self.wave[0], math.radians(self.wave[1])
        return math.sin(heading) / speed_ms, math.cos(heading) / speed_ms


def _parse(text: str, models: dict[str, tuple[str, ...]]) -> tuple[str, dict[str, float]]:
    name, _, rest = text.partition(":")
    name = name.strip().lower().replace("_", "-").replace("–", "-")
    if name not in models:
        raise InputError("There is no model '{name}'. Choose one of: {names}.", name=name, names=", ".join(models))
    given = {}
    for item in filter(str.strip, rest.split(",")):
        key, _, number = (part.strip() for part in item.partition("="))
        if key not in models[name]:
            raise InputError(
                "The model '{name}' has no parameter '{key}'. It takes: {keys}.",
                name=name,
                key=key,
                keys=", ".join(models[name]) or "—",
            )
        given[key] = _number(key, number)
    return name, given


def _number(key: str, text: str) -> float:
    lowest, highest = (
        0.0 if key in _MAY_BE_ZERO else 1e-9,
        1.0 if key in _AT_MOST_ONE else 10.0 if key == "power" else 1e9,
    )
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not lowest <= value <= highest:
        raise InputError(
            "{key} must be a number from {lowest:g} to {highest:g}, not '{text}'.",
            key=key,
            lowest=lowest,
            highest=highest,
            text=text,
        )
    return value
