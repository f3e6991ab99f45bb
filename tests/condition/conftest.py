import pytest

from benchmarks.synthetic_sewers import GRADES, simulate
from lifelinemap.condition.forecast import make_forecast
from lifelinemap.condition.network import Settings


@pytest.fixture(scope="session")
def sewers():
    return simulate(2000, seed=1, field_sd=0.7, inspected_share=0.35)


@pytest.fixture(scope="session")
def forecast(sewers):
    return make_forecast([sewers.assets], sewers.records, GRADES, Settings(covariates=("material",)))
