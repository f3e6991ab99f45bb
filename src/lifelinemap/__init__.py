"""Lifeline Map: the state of the assets nobody has inspected, estimated from those somebody has.

The names in ``__all__`` are the public interface. Everything else may change between releases.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lifelinemap import kernel_cache as _kernel_cache

__version__ = "0.2.0"

_kernel_cache.ensure_folder()

# Loaded on first use, so that `lifelinemap --help` starts at once.
_HOMES = {
    "Action": "models.planning.scenario",
    "ConditionModel": "models.condition.model",
    "Covariance": "geostat.covariance",
    "DamageModel": "models.damage.model",
    "DamageTracker": "damage.tracker",
    "DeckModel": "models.deck",
    "InputError": "messages",
    "SpatialImputer": "models.impute",
    "MotionModel": "models.motion.model",
    "check_file": "commands.check",
    "estimate_damage": "commands.damage",
    "forecast_condition": "commands.forecast",
    "forecast_deck": "commands.deck",
    "impute_table": "commands.impute",
    "krige": "geostat.kriging",
    "load": "models.base",
    "serve": "cli.serve",
    "simulate_motion": "commands.simulate",
    "transition_matrix": "markov.transition",
}

__all__ = [
    "Action",
    "ConditionModel",
    "Covariance",
    "DamageModel",
    "DamageTracker",
    "DeckModel",
    "InputError",
    "MotionModel",
    "SpatialImputer",
    "check_file",
    "estimate_damage",
    "forecast_condition",
    "forecast_deck",
    "impute_table",
    "krige",
    "load",
    "serve",
    "simulate_motion",
    "transition_matrix",
]

if TYPE_CHECKING:
    from lifelinemap.cli.serve import serve
    from lifelinemap.commands.check import check_file
    from lifelinemap.commands.damage import estimate_damage
    from lifelinemap.commands.deck import forecast_deck
    from lifelinemap.commands.forecast import forecast_condition
    from lifelinemap.commands.impute import impute_table
    from lifelinemap.commands.simulate import simulate_motion
    from lifelinemap.damage.tracker import DamageTracker
    from lifelinemap.geostat.covariance import Covariance
    from lifelinemap.geostat.kriging import krige
    from lifelinemap.markov.transition import transition_matrix
    from lifelinemap.messages import InputError
    from lifelinemap.models.base import load
    from lifelinemap.models.condition.model import ConditionModel
    from lifelinemap.models.damage.model import DamageModel
    from lifelinemap.models.deck import DeckModel
    from lifelinemap.models.impute import SpatialImputer
    from lifelinemap.models.motion.model import MotionModel
    from lifelinemap.models.planning.scenario import Action


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lifelinemap' has no attribute {name!r}")
    return getattr(import_module(f"lifelinemap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
