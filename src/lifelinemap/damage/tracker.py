"""The live damage map: reports go in, in any order, and every link's chance of damage comes out."""

import operator
import threading
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lifelinemap.blas import single_threaded_blas
from lifelinemap.damage.draws import JointModel, damaged_range
from lifelinemap.damage.evidence import Correlation, Report
from lifelinemap.damage.learning import correlation_of_prior
from lifelinemap.damage.updater import METHODS, DamageEstimate, DamageMap, Updater
from lifelinemap.geostat.sequential import STEP_MEMORY_BYTES
from lifelinemap.messages import InputError

if TYPE_CHECKING:
    from lifelinemap.damage.scoring import ReportScore

View = TypeVar("View")

MOST_REPORTS = 20_000
_MOST_STEPS = 40  # more changes than this are quicker to take in all at once
_APART_M = 300_000.0
_CHEAP_STEP = 50_000_000  # links × reports


class DamageTracker:
    """Each link's chance of damage, from its `prior` and the reports so far. Safe to share between threads.

    `points` are the links' midpoints, as an (n, 2) array in metres; a link at NaN has no neighbours. `method` is
    "latent" or "indicator". `range` (in metres) and `nugget` (a share) fix the correlation between links at
    (1 − nugget)·exp(−distance/range). Without them it is learned from the reports, or with ``covariance="prior"``
    fitted to the prior map.

    >>> tracker = DamageTracker([[0, 0], [100, 0], [9000, 0]], [0.2] * 3, method="indicator", range=1500, nugget=0.5)
    >>> tracker.report(0, damaged=True)
    >>> tracker.probability.round(2)
    array([1.  , 0.57, 0.2 ])
    """

    def __init__(
        self,
        points: ArrayLike,
        prior: ArrayLike,
        method: str = "latent",
        *,
        range: float | None = None,
        nugget: float | None = None,
        covariance: str = "learned",
    ) -> None:
        self._points, self._prior = _checked_network(points, prior)
        if method not in METHODS:
            raise InputError("There is no method '{method}'. Choose latent or indicator.", method=method)
        self._updater = Updater(method, self._fixed_correlation(range, nugget, covariance))
        _set_apart(self._points, ~np.isfinite(self._points).all(axis=1))
        self._reports: dict[int, Report] = {}
        self._touched: set[int] = set()  # links whose report may differ from the map's
        self._map: DamageMap | None = None
        self._is_settled = False
        self._model: JointModel | None = None
        self._predicted: list[tuple[Report, float]] = []
        self._lock = threading.Lock()
        self._settling = threading.Lock()

    @property
    def prior(self) -> np.ndarray:
        return self._prior

    @property
    def reports(self) -> tuple[Report, ...]:
        """The standing `(link, damaged, confirmed)` of every reported link, in order of arrival."""
        with self._lock:
            return tuple(self._reports.values())

    @property
    def probability(self) -> np.ndarray:
        """Each link's chance of damage. It depends on the standing reports alone, not on how they came to stand."""
        return self._read(lambda damage_map, _: damage_map.probability(), settled=True)

    @property
    def sd(self) -> np.ndarray:
        """The standard deviation of each link's outcome (1 or 0) about `probability`."""
        return self.estimate().sd

    def report(self, link: int, damaged: bool, *, confirmed: bool = True) -> None:
        """Record what was found at the link with this index. A second report on a link corrects the first."""
        report = self._checked_report(link, damaged, confirmed)
        with self._lock:
            _check_count(len(self._reports) + (report.link not in self._reports))
            self._reports.pop(report.link, None)
            self._reports[report.link] = report
            self._touched.add(report.link)
            count = len(self._reports)
        # Other work waits until the map is asked for, so that a long run of reports is taken in at once.
        if self._updater.steps_are_exact and (len(self._prior) + 12 * count) * count < _CHEAP_STEP:
            self._read(lambda *_: None, settled=True)

    def retract(self, link: int) -> None:
        """Withdraw the report on a link."""
        with self._lock:
            if self._reports.pop(link, None) is None:
                raise InputError("Link {link} has no report to retract.", link=link)
            self._touched.add(operator.index(link))

    def set_reports(self, reports: Iterable[tuple[Any, ...]]) -> None:
        """Make these the standing reports: `(link, damaged)` or `(link, damaged, confirmed)`, in order of arrival."""
        standing: dict[int, Report] = {}
        for report in (self._checked_report(*parts) for parts in reports):
            standing.pop(report.link, None)
            standing[report.link] = report
        _check_count(len(standing))
        with self._lock:
            self._touched.update(self._reports, standing)
            self._reports = standing

    def estimate(self, *, settled: bool = True) -> DamageEstimate:
        """The map with its uncertainty.

        With ``settled=False``, new reports each take one instant step from the last map, without learning the
        correlation again. That answer depends a little on their order, and does not wait for a thread that is settling.
        """
        return self._read(DamageEstimate.of, settled)

    def replay(self, count: int) -> DamageEstimate:
        """The settled map from the first `count` standing reports."""
        return DamageEstimate.of(self._updater.build(self._points, self._prior, self.reports[: max(count, 0)]), True)

    @single_threaded_blas()
    def damaged_range(self, *, seed: int = 0) -> tuple[int, int]:
        """The range that holds the number of damaged links 9 times in 10."""
        return damaged_range(self.joint_model(), np.random.default_rng(seed))

    def score(self) -> "ReportScore":
        """How well each standing report was predicted from those before it, beside the prior alone."""
        from lifelinemap.damage.scoring import predict_in_turn, score_reports

        reports, known = self.reports, []
        for report, (earlier, chance) in zip(reports, self._predicted, strict=False):
            if report != earlier:
                break
            known.append(chance)
        predicted = predict_in_turn(self._updater, self._points, self._prior, reports, known)
        self._predicted = list(zip(reports, predicted, strict=True))
        return score_reports(self._prior, reports, predicted)

    @single_threaded_blas()
    def joint_model(self) -> JointModel:
        """How the links' fates go together, given the standing reports: what ranges and decisions are drawn from."""
        model = self._model
        if model is None or set(model.reports) != set(self.reports):
            chances, reports = self._read(lambda shown, _: (shown.probability(), list(shown.reports.values())), True)
            model = self._model = JointModel.of(self._points, self._prior, chances, reports, self._updater.fixed)
        return model

    def _read(self, view: Callable[[DamageMap, bool], View], settled: bool) -> View:
        with self._lock:
            if current := self._stepped_map(settled):
                return view(current, self._is_settled)
        with self._settling:
            with self._lock:
                if current := self._stepped_map(settled):  # another thread has just done the work
                    return view(current, self._is_settled)
                reports = tuple(self._reports.values())
            fresh = self._updater.build(self._points, self._prior, reports, STEP_MEMORY_BYTES)
            seen = view(fresh, True)
            with self._lock:
                self._map, self._is_settled, self._touched = fresh, True, {*fresh.reports, *self._reports}
            return seen

    def _stepped_map(self, settled: bool) -> DamageMap | None:
        """The map, brought up to date one report at a time; None if it has to be built anew."""
        if self._map is None:
            return None
        changed = sorted(link for link in self._touched if self._reports.get(link) != self._map.reports.get(link))
        stays_settled = self._is_settled and (not changed or self._updater.steps_are_exact)
        if len(changed) > _MOST_STEPS or (settled and not stays_settled):
            return None
        for link in changed:
            if link in self._map.reports:
                self._map.remove(link)
            if link in self._reports:
                self._map.add(self._reports[link])
        self._is_settled, self._touched = stays_settled, set()
        return self._map

    def _checked_report(self, link: int, damaged: bool, confirmed: bool = True) -> Report:
        if not hasattr(link, "__index__") or not 0 <= operator.index(link) < len(self._prior):
            raise InputError(
                "There is no link {link}. Links are numbered from 0 to {last}.", link=link, last=len(self._prior) - 1
            )
        if damaged not in (0, 1) or confirmed not in (0, 1):
            raise InputError("In the report on link {link}, damaged and confirmed must be True or False.", link=link)
        return Report(operator.index(link), bool(damaged), bool(confirmed))

    def _fixed_correlation(self, range_m: float | None, nugget: float | None, covariance: str) -> Correlation | None:
        if covariance not in ("learned", "prior"):
            raise InputError("The covariance must be 'learned' or 'prior', not '{value}'.", value=covariance)
        if range_m is None and nugget is None:
            return correlation_of_prior(self._points, self._prior) if covariance == "prior" else None
        if range_m is None or nugget is None:
            raise InputError("Give both the range and the nugget, or neither to have them learned from the reports.")
        if covariance == "prior":
            raise InputError("Give a range and a nugget, or fit the covariance to the prior map, but not both.")
        if not 0 < range_m < np.inf:
            raise InputError("The range must be a positive number of metres, not {value:g}.", value=range_m)
        if not 0 <= nugget <= 1:
            raise InputError("The nugget must be a share from 0 to 1, not {value:g}.", value=nugget)
        return Correlation(float(range_m), float(nugget))


def _check_count(count: int) -> None:
    if count > MOST_REPORTS:
        raise InputError("At most {limit:,} links can have reports. Split the network by area.", limit=MOST_REPORTS)


def _checked_network(points: ArrayLike, prior: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    places, chances = np.array(points, dtype=float, order="C"), np.array(prior, dtype=float)
    if places.ndim != 2 or places.shape[1] != 2 or not len(places):
        raise InputError("The points must be an array of one or more rows of easting and northing, in metres.")
    if chances.shape == ():
        chances = np.full(len(places), chances)
    if chances.shape != (len(places),):
        raise InputError("Give one prior for each of the {count:,} points.", count=len(places))
    if not (valid := (chances >= 0) & (chances <= 1)).all():
        link = int(np.argmin(valid))
        raise InputError("The prior of link {link} is {value:g}, not from 0 to 1.", link=link, value=chances[link])
    chances.flags.writeable = False
    return places, chances


def _set_apart(points: np.ndarray, unplaced: np.ndarray) -> None:
    """Put the links with no position on a distant lattice, where each has no neighbours."""
    count = np.count_nonzero(unplaced)
    corner = points[~unplaced].max(axis=0, initial=0.0)
    points[unplaced] = corner + _APART_M * (1 + np.column_stack(np.divmod(np.arange(count), int(count**0.5) + 1)))
