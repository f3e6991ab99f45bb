from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lifelinemap.motion.coherence import COHERENCES, Coherence
from lifelinemap.motion.ensemble import simulate
from lifelinemap.motion.field import MotionField
from lifelinemap.motion.site_values import SiteValues
from lifelinemap.motion.synthetic import wind_tunnel
from motion_cases import burst, draws, on_a_line, paper_model, records_from

STATIONS = np.array([[0.0, 0.0], [500.0, 100.0], [200.0, 600.0]])
TARGETS = np.array([[100.0, 50.0], [250.0, 200.0], [900.0, 400.0]])


def by_the_formula(records, model, targets):
    """Mean coefficients and residual cross-spectra, from the full complex matrix at every frequency."""
    points, known = np.concatenate([records.points, targets]), len(records.ids)
    frequency = records.frequency_hz
    site = np.sqrt(model.spectrum.shares(frequency, points)) * np.exp(model.log_strength.at(points)[0])[:, None]
    site = site * np.exp(-2j * np.pi * np.outer(points @ model.slowness_s_per_m, frequency))
    recorded = np.fft.rfft(records.values)
    mean = np.zeros((len(targets), len(frequency)), complex)
    cross = np.zeros((len(frequency), len(targets), len(targets)), complex)
    for k in np.flatnonzero(site[0]):
        matrix = np.outer(site[:, k], site[:, k].conj()) * model.coherence.between(points, points)(frequency[k])
        weights = matrix[known:, :known] @ np.linalg.inv(matrix[:known, :known])
        mean[:, k] = weights @ recorded[:, k]
        cross[k] = matrix[known:, known:] - weights @ matrix[:known, known:]
    return np.fft.irfft(mean, records.length), cross


def cases():
    for name in ("kawakami", "harichandran-vanmarcke", "luco-wong"):
        model = replace(paper_model(), coherence=Coherence(name, COHERENCES[name]))
        yield pytest.param(records_from(model, STATIONS), model, TARGETS, id=name)
    model = replace(paper_model(), coherence=Coherence("harada", COHERENCES["harada"] | {"scatter": 0.1}))
    yield pytest.param(records_from(model, STATIONS / 8), model, TARGETS / 8, id="harada")
    records, model, points = wind_tunnel(np.random.default_rng(0))
    yield pytest.param(records, model, points[[23, 43, 63]], id="wind")


@pytest.mark.parametrize(("records", "model", "targets"), list(cases()))
def test_moments_and_realizations_match_the_closed_forms(records, model, targets):
    mean, cross = by_the_formula(records, model, targets)
    power = np.einsum("fii->if", cross).real
    field = MotionField(records, model, targets)

    assert np.abs(field.signal - mean).max() < 0.005 * np.abs(mean).max()
    assert field.sd**2 == pytest.approx(power.sum(axis=1), rel=0.005)
    assert field.derivative_variance == pytest.approx(power @ (2 * np.pi * records.frequency_hz) ** 2, rel=0.005)
    assert field.residual_spectrum * records.frequency_hz[1] == pytest.approx(power, abs=0.02 * power.max())

    residuals = draws(field, 600) - field.mean
    assert np.all(np.sqrt(np.mean(residuals.mean(axis=0) ** 2, axis=1)) < 1.6 * field.sd / np.sqrt(600))
    assert residuals.std(axis=(0, 2)) == pytest.approx(field.sd, rel=0.03)
    coefficients = np.fft.rfft(residuals, norm="forward")
    seen = 2 * np.einsum("rif,rjf->fij", coefficients, coefficients.conj()) / len(residuals)
    for band in np.split(np.arange(5, 95), 6):
        scale = np.sqrt(np.outer(*[power[:, band].sum(axis=1)] * 2))
        assert np.all(np.abs(seen[band].sum(axis=0) - cross[band].sum(axis=0)) < 0.06 * scale)


def test_without_anchors_the_mean_is_exact():
    model = paper_model()
    records = records_from(model, STATIONS, 301)
    field = MotionField(records, model, TARGETS, tolerance=0)
    assert field.signal == pytest.approx(by_the_formula(records, model, TARGETS)[0], abs=1e-9)


def uneven_model():
    return paper_model(
        log_strength=SiteValues(STATIONS, np.array([0.0, 0.5, -0.3]), 800.0, 0.1),
        baseline=SiteValues(STATIONS, np.array([1.0, 2.0, 3.0]), 800.0),
        envelope=burst(512, 0.02),
        arrival_s=SiteValues(STATIONS, STATIONS[:, 0] / 1000, 800.0),
    )


def test_envelope_and_uncertain_strength_enter_mean_and_variance():
    model = uneven_model()
    field = MotionField(records_from(model, STATIONS), model, TARGETS)
    samples = draws(field, 2000)
    assert field.gain_sd.min() > 0.1
    assert np.abs(samples.mean(axis=0) - field.mean).max() < 5 * np.sqrt(field.variance.max() / 2000)
    by_second = lambda variance: variance[:, :500].reshape(3, 5, -1).mean(axis=2)  # noqa: E731
    assert by_second(samples.var(axis=0)) == pytest.approx(by_second(field.variance), rel=0.12)
    assert field.sd**2 == pytest.approx(field.variance.mean(axis=1), rel=1e-4)


@given(seed=st.integers(0, 1000), length=st.integers(40, 200), closeness=st.sampled_from([2e-3, 1e-2]))
def test_at_a_station_every_realization_is_its_record_and_next_to_it_nearly_so(seed, length, closeness):
    model = replace(uneven_model(), envelope=burst(length, 0.02))
    records = records_from(model, STATIONS, length, seed=seed)
    field = MotionField(records, model, np.concatenate([STATIONS, STATIONS + closeness, TARGETS]))
    samples = draws(field, 2, seed)
    assert np.array_equal(samples[:, :3], [records.values] * 2)
    assert field.mean[:3] == pytest.approx(records.values)
    assert not field.sd[:3].any()
    assert np.abs(samples[:, 3:6] - records.values).max() < 0.15 * records.values.std()


@pytest.mark.parametrize("name", ["kawakami", "luco-wong"])
def test_many_targets_some_nearly_coincident_keep_their_variances_and_correlations(name):
    rng = np.random.default_rng(3)
    targets = rng.uniform(0, 800, (700, 2))
    targets = np.concatenate([targets, targets[:20] + 1e-7, targets[20:25]])
    model = replace(paper_model(bandwidth=0.5), coherence=Coherence(name, COHERENCES[name]), slowness_s_per_m=(0, 0))
    records = records_from(model, STATIONS, 128, 0.04)
    field = MotionField(records, model, targets)
    residuals = (draws(field, 150) - field.mean).transpose(1, 0, 2).reshape(len(targets), -1)

    assert len(field.prepare()[0]) > 5
    assert residuals.std(axis=1) == pytest.approx(field.sd, rel=0.06)
    assert np.abs(residuals[700:720] - residuals[:20]).max() < 0.02
    assert np.array_equal(residuals[720:], residuals[20:25])
    covariance = by_the_formula(records, model, targets[:150])[1].sum(axis=0).real
    expected = covariance / np.outer(field.sd[:150], field.sd[:150])
    assert np.abs(np.corrcoef(residuals[:150]) - expected).max() < 0.08


def test_an_invalid_wind_matrix_is_repaired_and_says_so():
    records, model, _ = wind_tunnel(np.random.default_rng(0))
    across, height = np.meshgrid(np.linspace(-1, 1, 6), np.geomspace(0.015, 0.5, 24))
    field = MotionField(records, model, np.column_stack([across.ravel() / 20, height.ravel()]))
    assert field.repair > 0.01
    assert (draws(field, 200) - field.mean).std(axis=(0, 2)) == pytest.approx(field.sd, rel=0.08)


def test_a_realization_depends_on_the_seed_and_its_number_alone():
    model = paper_model()
    field = MotionField(records_from(model, STATIONS, 64), model, TARGETS)
    many, few = simulate([field], 60, 7, keep=60), simulate([field], 30, 7, keep=27)
    assert np.array_equal(many.samples[:27], few.samples)
    assert np.array_equal(many.peak, np.abs(many.samples).max(axis=2))
    assert len(np.unique(many.peak[:, 0])) == 60
    assert not np.array_equal(simulate([field], 1, 8, keep=1).samples[0], many.samples[0])


class TestTheElevenSites:
    """Morikawa and Kameda's findings, for sites 400 m apart on a line."""

    sites = on_a_line(*np.arange(11) * 400.0)

    def field(self, observed):
        model = paper_model(distortion=1.0)
        records = records_from(model, self.sites, 2048).subset(np.array(observed))
        return MotionField(records, model, self.sites)

    def test_with_one_record_mean_and_variance_return_to_the_unconditional_ones(self):
        field = self.field([0])
        assert np.all(np.diff(field.mean.std(axis=1)) < 0)
        assert np.all(np.diff(field.sd) > 0)
        assert field.mean[-1].std() < 0.02
        assert field.sd[-1] == pytest.approx(1, abs=1e-3)

    def test_between_two_distant_records_the_mean_vanishes_short_periods_first(self):
        field = self.field([0, 10])
        assert np.argmin(field.mean.std(axis=1)) == 5
        assert field.sd[5] > 0.99
        pace = np.diff(field.mean, axis=1).std(axis=1) / field.mean.std(axis=1)
        assert pace[5] < pace[2] < pace[0]

    def test_each_added_record_helps_less(self):
        # Close records around site 5, and records spread along the line.
        at_middle = [1.0] + [self.field(observed).sd[5] for observed in ([4], [4, 6], [4, 6, 3])]
        overall = [1.0] + [np.mean(self.field(observed).sd ** 2) for observed in ([5], [5, 8], [5, 8, 0])]
        for uncertainty in (at_middle, overall):
            gains = -np.diff(uncertainty)
            assert gains[0] > gains[1] > gains[2] > -1e-6
