"""Plans for one fitted forecast, which share its outlook."""

import datetime as dt
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from lifelinemap.condition.forecast import Forecast
from lifelinemap.condition.next_inspections import inspect_next
from lifelinemap.io.table import has_part
from lifelinemap.messages import InputError, Message
from lifelinemap.models.calling import computing
from lifelinemap.models.condition.register import Register
from lifelinemap.models.frames import Rows
from lifelinemap.models.planning.measures import consequences
from lifelinemap.models.planning.plan import Plan
from lifelinemap.models.planning.problem import Problem
from lifelinemap.models.planning.scenario import Scenario, as_actions, as_share
from lifelinemap.models.planning.works import as_ids, as_works
from lifelinemap.planning.budgets import least_budget
from lifelinemap.planning.outlook import Outlook, project_without_work
from lifelinemap.planning.scheduling import Schedule
from lifelinemap.project.base_map import own_streets
from lifelinemap.tasks import Progress, no_progress, part_of

_KEPT_OUTLOOKS = 2
_USUAL_TRIALS = 8


class Planner:
    """Safe to use from any thread. `cautions` gives what must stand beside a total for a year."""

    def __init__(
        self, forecast: Forecast, register: Register, rows: Rows, cautions: Callable[[float], Sequence[Message]]
    ) -> None:
        self._forecast, self._assets, self._cautions = forecast, register.assets, cautions
        first = register.first_rows
        self._rows = Rows(rows.index[first], None if rows.geometry is None else rows.geometry.iloc[first])
        self._outlooks: dict[tuple[int, int], Outlook] = {}
        self._lock = threading.Lock()

    @computing()
    def outlook(self, first_year: int, years: int, progress: Progress = no_progress) -> Outlook:
        """Grade probabilities if no work is done, from `first_year` to `years` later."""
        with self._lock:
            known = self._outlooks.pop((first_year, years), None)
            outlook = known or project_without_work(self._forecast, first_year, years, progress)
            self._outlooks = dict([*self._outlooks.items(), ((first_year, years), outlook)][-_KEPT_OUTLOOKS:])
            return outlook

    @computing(**{"from": "from_year"})
    def plan(self, scenario: Scenario, streets: np.ndarray | None = None, progress: Progress = no_progress) -> Plan:
        """`streets` names each asset's street, or is ""; by default they come from the register."""
        if not self._forecast.network.shows_ageing:
            raise InputError(
                "These records do not show how assets age, so no plan can be made. Add installation years."
            )
        first_year = dt.date.today().year if scenario.from_year is None else int(scenario.from_year)
        outlook = self.outlook(first_year, int(scenario.years), part_of(progress, 0, 0.4))
        streets = own_streets(self._assets) if streets is None else streets
        streets = np.full(len(self._assets), "", dtype=object) if streets is None else streets
        problem = Problem(scenario, self._forecast, outlook, self._assets, streets)
        budget, target = scenario.budget, None
        if budget is None:
            today = problem.share(Schedule.empty(len(streets)), 0)
            target = today if scenario.target == "hold" else float(scenario.target or 0)
            problem, budget = _find_budget(problem, target, part_of(progress, 0.4, 1))
        schedule, job = problem.solve(problem.gains(), budget, scenario.jobs)
        return Plan(float(budget), target, problem, schedule, job, self._rows, tuple(self._cautions(outlook.years[-1])))

    def inspect_next(self, chance_bad: np.ndarray, consequence: str | None, count: int) -> np.ndarray:
        """The assets most worth inspecting, best first. One whose `chance_bad` is 0 is never chosen."""
        chance_bad = chance_bad * has_part(self._assets)
        return inspect_next(self._forecast, chance_bad, consequences(self._assets, consequence)[0], count)


def make_scenario(**given: Any) -> Scenario:
    """From the keywords of `ConditionFit.plan`, which may be files, names and per cents."""
    readers: dict[str, Callable[[Any], Any]] = {
        "actions": as_actions,
        "committed": as_works,
        "leave": as_ids,
        "unit_costs": lambda costs: tuple(map(float, np.atleast_1d(costs))),
        **dict.fromkeys(("target", "inflation", "budget_growth", "discount"), as_share),
    }
    stated = {name: value for name, value in given.items() if value is not None}
    return Scenario(**{name: readers[name](value) if name in readers else value for name, value in stated.items()})


def _find_budget(problem: Problem, target: float, progress: Progress) -> tuple[Problem, float]:
    """What is best over all the years does its works early, and they may be bad again by the last."""
    span, shares = len(problem.growth), list[float]()

    def excess(aimed: Problem, gains: np.ndarray, budget: float) -> float:
        progress(1 - 0.5 ** (2 * len(shares) / _USUAL_TRIALS), Message("Finding the budget"))
        shares.append(aimed.share(aimed.solve(gains, budget, aimed.scenario.jobs)[0], span))
        return shares[-1] - target

    to_remove = max(problem.share(Schedule.empty(len(problem.weight)), span) - target, 0.01)
    guess = 1.5 * to_remove * problem.cost[0].sum() / span
    most = problem.least_budget + problem.cost.max(axis=0).sum() * (problem.price_level / problem.growth).max()
    for aimed in (problem, problem.aimed_at_end()):
        budget = least_budget(partial(excess, aimed, aimed.gains()), problem.least_budget, guess, most)
        if budget is not None:
            return aimed, budget
    raise InputError(
        "No budget brings the bad share down to {target:.1%} by the end of {year}; the lowest found is {best:.1%}. "
        "Choose a higher target or other actions, or leave fewer assets alone.",
        target=target,
        year=int(problem.outlook.years[-2]),
        best=min(shares),
    )
