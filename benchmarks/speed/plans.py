"""Finding a budget, beside the fit that it follows."""

import time
from collections.abc import Iterator

from benchmarks.measuring import Figure
from benchmarks.synthetic_sewers import GRADES, simulate
from lifelinemap import ConditionModel


def measure() -> Iterator[Figure]:
    list(seconds_for(400))  # compiles
    timings = seconds_for(200_000)
    fitting = next(timings)
    for case, seconds in zip(("Renewal", "Three actions, in jobs"), timings, strict=True):
        yield Figure(case, f"{seconds:.0f} s", "< the fit's", seconds < fitting, baseline=f"the fit {fitting:.0f} s")


def seconds_for(count: int) -> Iterator[float]:
    """The fit, and then each plan. The plans differ in their first year, so they share no work."""
    sewers = simulate(count, 0, field_sd=0.6)
    tables = sewers.assets.drop(columns="group"), sewers.records.drop(columns="asset")
    start = time.process_time()
    fit = ConditionModel().fit(*tables, crs="local", grades=GRADES)
    yield time.process_time() - start
    for choices in ({"from_year": 2026}, {"from_year": 2027, "actions": "renew,line,rehabilitate", "jobs": True}):
        start = time.process_time()
        assert fit.plan(target="hold", **choices).budget_range
        yield time.process_time() - start
