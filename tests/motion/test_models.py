import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.signal import lsim

from lifelinemap.messages import InputError
from lifelinemap.motion import soil_layer
from lifelinemap.motion.coherence import COHERENCES, Coherence
from lifelinemap.motion.intensity import converted, response_spectra
from lifelinemap.motion.records import ACCELERATION, VELOCITY
from lifelinemap.motion.settings import MotionSettings
from lifelinemap.motion.spectra import kameda, kanai_tajimi
from lifelinemap.motion.wind import wind_decay_s


def test_kamedas_spectrum_has_unit_area():
    assert quad(kameda, 0, np.inf, args=(0.5, 0.1))[0] == pytest.approx(1)


def test_kanai_tajimi_has_its_known_area():
    assert quad(kanai_tajimi, 0, np.inf, args=(2.5, 0.6))[0] == pytest.approx(np.pi * 2.5 * (1 + 4 * 0.36) / (4 * 0.6))


@pytest.mark.parametrize(
    ("name", "expected"),
    # Worked by hand, at 2 Hz and 100 m. For the first, θ = 2,058.2 m and B = 0.37219.
    [("harichandran-vanmarcke", 0.8301), ("kawakami", np.exp(-0.38)), ("luco-wong", np.exp(-((0.1 * np.pi) ** 2)))],
)
def test_published_coherences(name, expected):
    assert Coherence(name, COHERENCES[name]).at_distance(np.array(100.0))(2.0) == pytest.approx(expected, abs=2e-4)


def test_wind_decay_follows_iwatani():
    points = np.array([[0.0, 0.2], [0.1, 0.2], [0.0, 0.3]])
    decay = wind_decay_s(points, points, speed_ms=4.0, exponent=0.0)
    assert decay[0, 1] == pytest.approx(14 * 0.5**0.45 * 0.1 / 4)
    assert decay[2, 0] == pytest.approx((13 - 9j) * 0.4**0.4 * 0.1 / 4)
    assert decay == pytest.approx(decay.conj().T)


def test_the_soil_layers_varying_power_is_the_transfer_functions_slope():
    frequency = np.linspace(0.2, 15, 40)
    slope = (soil_layer.transfer(frequency, 2.0, 1e-6) - soil_layer.transfer(frequency, 2.0, -1e-6)) / 2e-6
    assert soil_layer.layer_powers(frequency, 2.0, 0.05)[1] == pytest.approx(0.05**2 * np.abs(slope) ** 2, rel=1e-6)


def test_haradas_correlation_is_invalid_as_published_and_barely_changed_by_its_repair():
    grid = np.stack(np.meshgrid(*[np.arange(12) * 0.25] * 2), axis=-1).reshape(-1, 2)
    lag = np.linalg.norm(grid[:, None] - grid, axis=2)
    shared = 5.0
    assert np.linalg.eigvalsh(shared + soil_layer.published_correlation(lag)).min() < -0.01
    assert np.linalg.eigvalsh(shared + soil_layer.layer_correlation(lag)).min() > -1e-7
    assert np.abs(soil_layer.layer_correlation(lag) - soil_layer.published_correlation(lag)).max() < 0.02


@given(
    name=st.sampled_from(sorted(set(COHERENCES) - {"wind"})),
    frequency=st.floats(0.05, 40),
    extent=st.floats(1, 5000),
    seed=st.integers(0, 99),
)
def test_every_ground_coherence_gives_a_valid_matrix(name, frequency, extent, seed):
    points = np.random.default_rng(seed).uniform(0, extent, (25, 2))
    matrix = Coherence(name, COHERENCES[name]).between(points, points)(frequency)
    assert np.diag(matrix) == pytest.approx(1)
    assert np.linalg.eigvalsh(matrix).min() > -1e-7


def test_response_spectra_match_a_state_space_solver():
    acceleration, periods = np.random.default_rng(0).standard_normal((2, 600)), np.array([0.05, 0.3, 2.0])
    for period, found in zip(periods, response_spectra(acceleration, 0.01, periods).T, strict=True):
        omega = 2 * np.pi / period
        system = ([-1.0], [1.0, 0.1 * omega, omega**2])
        expected = [omega**2 * np.abs(lsim(system, row, np.arange(600) * 0.01)[1]).max() for row in acceleration]
        assert found == pytest.approx(expected, rel=1e-5)


def test_velocity_and_acceleration_convert_into_each_other():
    time = np.arange(2000) * 0.01 - 10
    velocity = np.exp(-(time**2)) * np.sin(12 * time)
    acceleration = np.exp(-(time**2)) * (12 * np.cos(12 * time) - 2 * time * np.sin(12 * time))
    assert converted(acceleration + 3, 0.01, ACCELERATION, VELOCITY) == pytest.approx(velocity, abs=1e-4)
    assert converted(velocity, 0.01, VELOCITY, ACCELERATION) == pytest.approx(acceleration, abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"spectrum": "pink"}, "Choose one of"),
        ({"spectrum": "kameda:period=1"}, "period_s"),
        ({"coherence": "kawakami:distortion=nan"}, "must be a number"),
        ({"coherence": "harichandran-vanmarcke:share=2"}, "from 0 to 1"),
        ({"wave": (0, 90)}, "speed above zero"),
    ],
)
def test_bad_settings_are_explained(settings, words):
    with pytest.raises(InputError, match=words):
        MotionSettings(**settings)
