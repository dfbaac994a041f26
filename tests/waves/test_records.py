import numpy as np

from nlfk_fast.waves.records import fourier_components


def test_the_components_pass_through_a_record_that_ends_on_crests():
    times = 0.25 * np.arange(481)
    elevation = np.cos(2 * np.pi * times / 8)
    omega, waves = fourier_components(elevation, 0.25, 48)
    # Only the term at Nyquist's frequency is left out.
    np.testing.assert_allclose((np.exp(-1j * np.outer(times, omega)) @ waves).real, elevation, atol=1e-4)
