import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist, squareform
from scipy.stats import kstest

from lifelinemap.motion import blocks
from lifelinemap.motion.anchors import TOLERANCE, choose_anchors
from lifelinemap.motion.coherence import COHERENCES, Coherence
from lifelinemap.motion.conditioning import Conditioning
from lifelinemap.motion.factors import quick_factor
from lifelinemap.motion.noise import complex_noise


def as_correlation(covariance):
    sd = np.sqrt(covariance.diagonal().real)
    return covariance / np.outer(sd, sd)


def test_the_noise_is_standard_normal_in_both_parts():
    parts = complex_noise(np.random.default_rng(0), (300, 100)).view(np.float32).reshape(-1, 2).T
    assert min(kstest(part, "norm").pvalue for part in parts) > 0.01
    assert abs(np.corrcoef(parts**2)[0, 1]) < 0.02


def test_the_noise_follows_box_and_muller_to_the_ends_of_the_range():
    bits = np.random.default_rng(0).integers(1 << 32, size=(2, 5000), dtype=np.uint32)
    bits[:, :4] = [0, 1, 2**31, 2**32 - 1]

    class Given:
        def integers(self, *_, **__):
            return bits.reshape(-1).view(np.uint64)

    uniform = ((bits[0] + 0.5) / 2**32).astype(np.float32).astype(float)
    expected = np.sqrt(-2 * np.log(uniform)) * np.exp(2j * np.pi * bits[1] / 2**32)
    np.testing.assert_allclose(complex_noise(Given(), (1, 5000))[0], expected, atol=2e-5)


@given(st.integers(0, 99), st.integers(1, 5), st.integers(1, 70), st.sampled_from([0.3, 3, 300]))
def test_the_quick_factor_is_choleskys(seed, known, size, fade):
    grid = np.random.default_rng(seed).permutation(np.indices((9, 9)).reshape(2, -1).T)[: known + size]
    joint = np.exp(-fade * cdist(grid, grid))
    lower = np.linalg.cholesky(joint)
    loadings, left = lower[known:, :known].T.copy(), lower[known:, known:]
    upper, _ = quick_factor(squareform(joint[known:, known:], checks=False), loadings)
    np.testing.assert_allclose(np.triu(upper[:, :size]).T, left / np.linalg.norm(left, axis=1)[:, None], atol=1e-5)


def test_the_quick_factor_refuses_sites_that_are_nearly_alike():
    assert quick_factor(np.array([0.9999]), np.zeros((1, 2))) is None


@pytest.mark.parametrize("first_block", [320, 10])
@pytest.mark.parametrize("name", ["kawakami", "luco-wong", "wind"])
def test_coloured_noise_has_the_correlations_that_the_stations_leave(name, first_block, monkeypatch):
    """Colouring the identity gives the whole factor. With so few sites, each block is given all earlier ones."""
    monkeypatch.setattr(blocks, "FIRST_BLOCK", first_block)
    monkeypatch.setattr(blocks, "BLOCK", 11)
    metres = 0.1 if name == "wind" else 70.0
    places = np.random.default_rng(0).permutation(np.indices((8, 5)).reshape(2, -1).T + 1) * metres
    coherence, frequency_hz = Coherence(name, COHERENCES[name]), np.array([0.5, 3.0, 40.0])
    conditioning, sites = Conditioning(coherence, places[:3], frequency_hz), places[2:]  # the first is on a station
    size = len(sites)
    noise = np.tile(np.eye(size, dtype=np.complex64), 3)
    bands = [slice(at, at + size) for at in range(0, 3 * size, size)]
    blocks.colour(blocks.factorise(sites, conditioning.residual_factors), noise, bands)
    for band, joint in zip(bands, coherence.between(places, places)(frequency_hz[:, None, None]), strict=True):
        expected = np.eye(size, dtype=complex)
        expected[1:, 1:] = as_correlation(joint[3:, 3:] - joint[3:, :3] @ np.linalg.solve(joint[:3, :3], joint[:3, 3:]))
        np.testing.assert_allclose(noise[:, band] @ noise[:, band].conj().T, expected, atol=1e-4)


@pytest.mark.parametrize("name", ["kawakami", "harichandran-vanmarcke", "luco-wong"])
def test_coherence_between_anchors_stays_within_the_tolerance(name):
    coherence, frequency_hz = Coherence(name, COHERENCES[name]), np.fft.rfftfreq(2048, 0.01)
    points = np.random.default_rng(0).uniform(0, 2000, (40, 2))
    anchors, among = choose_anchors(coherence, frequency_hz, points, TOLERANCE), coherence.between(points[:1], points)
    interpolated = anchors.at_bins(among(anchors.frequency_hz[:, None]).T)
    assert len(anchors.spans) < 70
    assert np.abs(interpolated - among(frequency_hz[:, None]).T)[:, 1:].max() < 0.005
