"""The live damage map: reports go in, in any order, and every link's chance of damage comes out."""

import operator
import threading
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lifelinemap.blas import single_threaded_blas
from lifelinemap.damage.draws import JointModel, damaged_range
from lifelinemap.damage.event_map import EventMap
from lifelinemap.damage.evidence import CALL, INSPECTION, Correlation, Report
from lifelinemap.damage.learning import correlation_of_prior
from lifelinemap.damage.network import Network
from lifelinemap.damage.updater import METHODS, DamageEstimate, Updater
from lifelinemap.geostat.sequential import STEP_MEMORY_BYTES
from lifelinemap.messages import InputError

if TYPE_CHECKING:
    from lifelinemap.damage.scoring import ReportScore

View = TypeVar("View")

MOST_REPORTS = 20_000
_MOST_STEPS = 40  # more changes than this are quicker to take in all at once
_APART_M = 300_000.0
_CHEAP_STEP = 50_000_000  # links × reports


class _Finding(NamedTuple):
    link: int
    damaged: bool
    confirmed: bool


class StandingReport(_Finding):
    """Unpacks as `(link, damaged, confirmed)`."""

    source: str | None = None


class DamageTracker:
    """Each link's chance of earthquake damage, kept up to date report by report. Safe to share between threads.

    Inspections are kriged after Kiyono and Toki. Calls are a thinned point pattern, which shows where the damage is.

    Parameters
    ----------
    points : array_like, shape (n, 2)
        The links' midpoints in metres. A link at NaN has no neighbours.
    prior : array_like, shape (n,), or float
        Each link's chance of damage before any report.
    method : {"latent", "indicator"}
        A probit field, or the paper's simple kriging of damaged-or-not.
    range, nugget : float, optional
        In metres, and as a share. Together they fix the correlation between links at (1 − nugget)·exp(−distance/range).
    covariance : {"learned", "prior"}
        Without `range` and `nugget`: learn the correlation from the reports, or fit it to the prior map.

    Examples
    --------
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
        self._network = Network(self._points, self._prior)
        self._reports: dict[int, Report] = {}
        self._touched: set[int] = set()  # links whose report may differ from the map's
        self._map: EventMap | None = None
        self._is_settled = False
        self._model: JointModel | None = None
        self._predicted: list[tuple[Report, float]] = []
        self._lock = threading.Lock()
        self._settling = threading.Lock()

    @property
    def prior(self) -> np.ndarray:
        return self._prior

    @property
    def reports(self) -> tuple[StandingReport, ...]:
        """The standing `(link, damaged, confirmed)` of each reported link, with a `source`, in order of arrival."""
        return tuple(map(_shown, self._standing()))

    @property
    def probability(self) -> np.ndarray:
        """Each link's chance of damage. It depends on the standing reports alone, not on how they came to stand."""
        return self._read(lambda damage_map, _: damage_map.probability(), settled=True)

    @property
    def sd(self) -> np.ndarray:
        """The standard deviation of each link's outcome (1 or 0) about `probability`."""
        return self.estimate().sd

    def report(self, link: int, damaged: bool, source: str | None = None, *, confirmed: bool = True) -> None:
        """Record what was found at a link. A second report on a link corrects the first.

        Parameters
        ----------
        link : int
            The link's position in `points`.
        damaged : bool
        source : {"call", "inspection"}, optional
            A call is damage that came to notice, and an inspection is a link that was checked whatever the result.
            A link that was called in stays a call when a crew confirms or clears it. Reports that do not say are taken
            as inspections while they look like a fair sample, and otherwise the damaged ones as calls.
        confirmed : bool
            An unconfirmed report is taken to be right 9 times in 10.
        """
        report = self._checked_report(link, damaged, confirmed, source)
        with self._lock:
            _check_count(len(self._reports) + (report.link not in self._reports))
            _put(self._reports, report)
            self._touched.add(report.link)
            count, is_exact = len(self._reports), self._steps_exactly([report.link])
        # Other work waits until the map is asked for, so that a long run of reports is taken in at once.
        if is_exact and (len(self._prior) + 12 * count) * count < _CHEAP_STEP:
            self._read(lambda *_: None, settled=True)

    def retract(self, link: int) -> None:
        """Withdraw the report on a link."""
        with self._lock:
            if self._reports.pop(link, None) is None:
                raise InputError("Link {link} has no report to retract.", link=link)
            self._touched.add(operator.index(link))

    def set_reports(self, reports: Iterable[tuple[Any, ...]]) -> None:
        """Make these the standing reports: `(link, damaged[, confirmed[, source]])`, in order of arrival."""
        standing: dict[int, Report] = {}
        for parts in reports:
            _put(standing, self._checked_report(*((*parts, parts.source) if type(parts) is StandingReport else parts)))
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
        return DamageEstimate.of(self._updater.build(self._network, self._standing()[: max(count, 0)]), True)

    @single_threaded_blas()
    def damaged_range(self, *, seed: int = 0) -> tuple[int, int]:
        """The range that holds the number of damaged links 9 times in 10."""
        return damaged_range(self.joint_model(), np.random.default_rng(seed))

    def score(self) -> "ReportScore":
        """How well each standing report was predicted from those before it, beside the prior alone."""
        from lifelinemap.damage.scoring import predict_in_turn, score_reports

        reports, known = self._standing(), []
        for report, (earlier, chance) in zip(reports, self._predicted, strict=False):
            if report != earlier:
                break
            known.append(chance)
        predicted = predict_in_turn(self._updater, self._network, reports, known)
        self._predicted = list(zip(reports, predicted, strict=True))
        tally = self._read(lambda shown, _: shown.tally(), settled=True)
        return score_reports(self._prior, reports, predicted, unsaid_as_calls=tally.unsaid_as_calls)

    @single_threaded_blas()
    def joint_model(self) -> JointModel:
        """How the links' fates go together, given the standing reports: what ranges and decisions are drawn from."""
        model = self._model
        if model is None or set(model.reports) != set(self._standing()):
            chances, reading = self._read(lambda shown, _: (shown.probability(), shown.current_reading()), True)
            fixed, learner = self._updater.fixed, self._network.learner
            model = self._model = JointModel(self._points, self._prior, chances, reading, fixed, learner)
        return model

    def _read(self, view: Callable[[EventMap, bool], View], settled: bool) -> View:
        with self._lock:
            if current := self._stepped_map(settled):
                return view(current, self._is_settled)
        with self._settling:
            with self._lock:
                if current := self._stepped_map(settled):  # another thread has just done the work
                    return view(current, self._is_settled)
                reports = tuple(self._reports.values())
            fresh = self._updater.build(self._network, reports, STEP_MEMORY_BYTES)
            seen = view(fresh, True)
            with self._lock:
                self._map, self._is_settled = fresh, True
                self._touched = {report.link for report in set(reports).symmetric_difference(self._reports.values())}
            return seen

    def _stepped_map(self, settled: bool) -> EventMap | None:
        """The map, brought up to date one report at a time; None if it has to be built anew."""
        if self._map is None:
            return None
        changed = sorted(link for link in self._touched if self._reports.get(link) != self._map.reports.get(link))
        stays_settled = self._is_settled and (not changed or self._steps_exactly(changed))
        if len(changed) > _MOST_STEPS or (settled and not stays_settled):
            return None
        for link in changed:
            if link in self._map.reports:
                self._map.remove(link)
            if link in self._reports:
                self._map.add(self._reports[link])
        self._is_settled, self._touched = stays_settled, set()
        return self._map

    def _steps_exactly(self, changed: list[int]) -> bool:
        if not self._updater.is_the_papers or (self._map is not None and self._map.has_calls):
            return False
        return all(self._reports[link].source != CALL for link in changed if link in self._reports)

    def _standing(self) -> tuple[Report, ...]:
        with self._lock:
            return tuple(self._reports.values())

    def _checked_report(self, link: int, damaged: bool, confirmed: bool = True, source: str | None = None) -> Report:
        if not hasattr(link, "__index__") or not 0 <= operator.index(link) < len(self._prior):
            raise InputError(
                "There is no link {link}. Links are numbered from 0 to {last}.", link=link, last=len(self._prior) - 1
            )
        if damaged not in (0, 1) or confirmed not in (0, 1):
            raise InputError("In the report on link {link}, damaged and confirmed must be True or False.", link=link)
        if source not in (None, "", CALL, INSPECTION):
            raise InputError("A report's source is call or inspection, not “{source}”.", source=source)
        return Report(operator.index(link), bool(damaged), bool(confirmed), source or "")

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


def _put(standing: dict[int, Report], report: Report) -> None:
    earlier = standing.pop(report.link, None)
    standing[report.link] = report._replace(source=CALL) if earlier and earlier.source == CALL else report


def _shown(report: Report) -> StandingReport:
    shown = StandingReport(*report[:3])
    shown.source = report.source or None
    return shown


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
