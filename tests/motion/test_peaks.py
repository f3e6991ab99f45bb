from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from lifelinemap.motion import peaks as peaks_module
from lifelinemap.motion.field import MotionField
from lifelinemap.motion.peaks import count_crossings, peak_distribution, upcrossing_rate
from lifelinemap.motion.site_values import SiteValues
from motion_cases import burst, draws, on_a_line, paper_model, records_from

STATIONS = on_a_line(0, 1200)


@pytest.fixture(scope="module")
def field():
    """Sampled at 100 Hz, ten times the cut-off."""
    model = paper_model(bandwidth=0.3)
    return MotionField(records_from(model, STATIONS, 512, 0.01), model, on_a_line(0, 0.1, 20, 100, 500, 20_000))


@pytest.fixture(scope="module")
def samples(field):
    return draws(field, 2500)


def rates(field, target, level):
    mean = field.mean[target]
    slope = np.fft.irfft(2j * np.pi * field.frequency_hz * np.fft.rfft(mean))
    spreads = field.sd[target], np.sqrt(field.derivative_variance[target])
    return upcrossing_rate(level, mean, slope, *spreads), upcrossing_rate(level, -mean, -slope, *spreads)


@pytest.mark.parametrize("target", [2, 3, 4, 5])
@pytest.mark.parametrize("level", [0.5, 1.5])
def test_crossing_rates_match_an_oversampled_simulation(field, samples, target, level):
    for sign, rate in zip((1, -1), rates(field, target, level), strict=True):
        motion = sign * samples[:, target]
        counted = np.mean((motion < level) & (np.roll(motion, -1, axis=1) >= level)) / 0.01
        assert counted == pytest.approx(rate.mean(), rel=0.05)


@pytest.mark.parametrize("target", [3, 4, 5])
def test_the_kernel_integrates_the_plain_rate(field, target):
    levels, sd, z = np.array([2.0, 2.5, 3.0]), field.sd[target], peaks_module._Z
    turn = np.sqrt(field.derivative_variance[target]) / sd * 0.01
    counts = count_crossings(levels, field.mean[target], np.full(512, 1 / sd), turn, norm.sf(z), norm.pdf(z))
    for level, count in zip(levels, counts, strict=True):
        outside = norm.sf(level, field.mean[target, 0], sd) + norm.cdf(-level, field.mean[target, 0], sd)
        assert count == pytest.approx(outside + np.sum(rates(field, target, level)) * 0.01, rel=0.03)


def test_the_distribution_matches_simulation_from_a_station_to_far_away(field, samples):
    peaks, simulated = peak_distribution(field), np.abs(samples).max(axis=2)
    assert peaks.mean[0] == peaks.quantile(0.05)[0] == pytest.approx(np.abs(field.records.values[0]).max())
    assert peaks.sd[0] == 0
    assert peaks.mean == pytest.approx(simulated.mean(axis=0), rel=0.02)
    assert peaks.sd[1:] == pytest.approx(simulated.std(axis=0)[1:], rel=0.1)
    for probability in (0.05, 0.5, 0.95):
        level = peaks.quantile(probability)
        assert peaks.below(level)[1:] == pytest.approx(probability, abs=1e-4)
        assert np.mean(simulated <= level, axis=0)[1:] == pytest.approx(probability, abs=0.06)


def test_the_papers_formula_far_away_is_rices(field):
    peaks = peak_distribution(field, independent=True)
    for level in (2.5, 3.0, 3.5):
        crossings = 5.11 * np.sqrt(field.derivative_variance[-1]) / np.pi * np.exp(-(level**2) / 2)
        assert peaks.below(level)[-1] == pytest.approx((1 - 2 * norm.sf(level)) * np.exp(-crossings), abs=0.02)


@pytest.mark.parametrize("baseline", [0.0, 8.0])
def test_envelope_uncertain_strength_and_baseline_carry_into_the_peak(baseline):
    model = paper_model(bandwidth=0.4, envelope=burst(512, 0.02), baseline=SiteValues.uniform(baseline))
    model = replace(model, log_strength=SiteValues(STATIONS, np.array([0.0, 0.4]), 2000.0, 0.2))
    field = MotionField(records_from(model, STATIONS), model, on_a_line(50, 600, 5000))
    peaks, simulated = peak_distribution(field), np.abs(draws(field, 2000)).max(axis=2)
    assert peaks.mean == pytest.approx(simulated.mean(axis=0), rel=0.06)
    assert np.mean((simulated > peaks.quantile(0.05)) & (simulated < peaks.quantile(0.95)), axis=0) == pytest.approx(
        0.9, abs=0.03
    )
