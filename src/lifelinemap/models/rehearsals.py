"""Each model at work on a corner of the sample town, so that Numba compiles its kernels before anybody waits for them.

A kernel is compiled for the exact kinds of array that it is given. So these go the way that users go, and ask their
questions of a stored fit too.
"""

from collections.abc import Callable
from typing import TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd

from lifelinemap import resources
from lifelinemap.geostat.covariance import Covariance
from lifelinemap.geostat.kriging import krige
from lifelinemap.markov.transition import transition_matrix
from lifelinemap.messages import Message
from lifelinemap.models.condition.model import ConditionModel
from lifelinemap.models.damage.model import DamageModel
from lifelinemap.models.damage.posterior import rehearse
from lifelinemap.models.deck import DeckModel
from lifelinemap.models.impute import SpatialImputer
from lifelinemap.models.motion.model import MotionModel
from lifelinemap.models.motion.place import look_at
from lifelinemap.project.codec import pack, unpack
from lifelinemap.tasks import no_progress

Stored = TypeVar("Stored")

_EARTHQUAKE = 6.5, 139.35, 35.15, 10


def _earthquake() -> None:
    rehearse()
    mains = _layer("mains")
    reports = pd.DataFrame({"id": mains["id"][:400:10], "status": ["damaged", "intact", "intact", "intact"] * 10})
    # Only the whole network reaches its sources.
    for method, links, nodes in (("latent", mains, _layer("nodes")), ("indicator", mains[:400], None)):
        fit = DamageModel(method).fit(links, reports, scenario=_EARTHQUAKE, nodes=nodes, progress=no_progress)
        fit.plan(crews=2)
        fit.validate()
    # Many inspections are kriged in tiles.
    inspections = pd.DataFrame({"id": mains["id"][::20], "status": "intact", "source": "inspection"})
    DamageModel().fit(mains, inspections, scenario=_EARTHQUAKE, progress=no_progress).predict()


def _condition() -> None:
    sewers, inspections = _layer("sewers", 600), pd.read_csv(resources.SAMPLES / "sewer_inspections.csv")
    inspections = inspections[inspections["id"].isin(sewers["id"])]
    for method in ("joint", "markov", "mixed", "kriging"):
        fitted = ConditionModel(method, validate=method == "joint").fit(sewers, inspections, progress=no_progress)
        for fit in (fitted, _stored(fitted)):
            fit.with_inspection(0, 2040, len(fit.grades) - 1).predict(2045)
            fit.bad_total(2045)
            fit.curves()
            fit.planner.inspect_next(fit.chance_bad(2045), None, 2)
    fitted.plan(1e5, years=2, jobs=True, progress=no_progress)


def _decks() -> None:
    inspections = pd.read_csv(resources.SAMPLES / "deck_inspections.csv").query("span == 'Kita 1' and along <= 4")
    fitted = DeckModel(horizon=1).fit(inspections, progress=no_progress)
    for fit in (fitted, _stored(fitted)):
        fit.curves(("Kita 1", 1, 1), years=1)


def _motion() -> None:
    records = resources.SAMPLES / "records" / "synthetic-earthquake.csv"
    fitted = MotionModel(window=(6, 10)).fit(records, stations=_layer("stations"), progress=no_progress)
    for fit in (fitted, _stored(fitted)):
        fit.simulate(_layer("sites", 2), realizations=2, progress=no_progress)
        look_at(fit, fit.records.points.mean(axis=0))


def _blanks() -> None:
    ledger = pd.read_csv(resources.SAMPLES / "examples" / "ledger.csv", nrows=80)
    ledger.loc[::9, "material"] = ledger.loc[4::9, "diameter_mm"] = np.nan
    SpatialImputer("install_year", ["material", "diameter_mm"], check=False).fit(ledger, progress=no_progress)


def _functions() -> None:
    points = np.random.default_rng(0).uniform(0, 100, (20, 2))
    for neighbours in (None, 4):
        krige(points, points[:, 0], points + 1, Covariance("exponential", range=50), neighbours=neighbours)
    transition_matrix([0.1, 0.1], 1.0)


def _layer(name: str, rows: int | None = None) -> gpd.GeoDataFrame:
    return gpd.read_file(resources.SAMPLES / f"{name}.gpkg", rows=rows)


def _stored(fit: Stored) -> Stored:
    return unpack(pack(fit), type(fit))


REHEARSALS: dict[Message, Callable[[], None]] = {
    Message("Earthquake"): _earthquake,
    Message("Sewers"): _condition,
    Message("Bridge decks"): _decks,
    Message("Ground motion"): _motion,
    Message("Missing data"): _blanks,
    Message("Kriging"): _functions,
}
"""The most urgent first."""
