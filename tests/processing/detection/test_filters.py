"""Our filters against scipy's."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from kawah.processing.detection.butterworth import band_pass, high_pass, low_pass
from kawah.processing.detection.filters import filter_each


@pytest.mark.parametrize("rate_hz", [50.0, 75.2, 500.0])
def test_filters_equal_scipys(rate_hz):
    samples = np.random.default_rng(0).normal(size=2000)
    designs = [
        (band_pass(1, 3, rate_hz), (2, (1, 3), "bandpass")),
        (band_pass(12, 22.5, rate_hz), (2, (12, 22.5), "bandpass")),
        (high_pass(4, 0.6, rate_hz), (4, 0.6, "highpass")),
        (low_pass(4, 12, rate_hz), (4, 12, "lowpass")),
    ]
    ours = filter_each(np.array([sections for sections, _ in designs]), samples)
    theirs = [sosfilt(butter(*asked, fs=rate_hz, output="sos"), samples) for _, asked in designs]
    np.testing.assert_allclose(ours, theirs, atol=1e-9)
