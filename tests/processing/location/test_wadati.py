import numpy as np
import pytest

from kawah.processing.location.wadati import fit_wadati
from tests.support import location as support

NETWORK = support.scattered_network(8, 10.0)


def noisy_times_s(count):
    rng = np.random.default_rng(0)
    times_s = support.gradient_times_s(rng.uniform([-3, -3, 3], [3, 3, 9], (count, 3)), NETWORK)
    return rng.normal(times_s, [0.08, 0.14]), support.blunders_s(times_s.shape, rng)


def test_errors_in_p_and_blunders_leave_no_bias():
    times_s, blunders_s = noisy_times_s(600)
    centred_s = (times_s - times_s.mean(axis=1, keepdims=True)).reshape(-1, 2)
    assert np.polyfit(*centred_s.T, 1)[0] < 1.65
    fit = fit_wadati(support.events_of(times_s + blunders_s, NETWORK), NETWORK)
    assert fit.vp_vs == pytest.approx(support.VP_VS, abs=0.03)
    assert 0.005 < fit.error < 0.03


def test_there_is_no_fit_without_s_or_with_one_station():
    times_s, _ = noisy_times_s(10)
    for few_s in times_s[..., :1], times_s[:, :1], times_s[:0]:
        assert fit_wadati(support.events_of(few_s, NETWORK), NETWORK) is None


def test_papandayan_lies_between_the_two_ordinary_regressions():
    events, times = support.papandayan()
    assert 1.55 < fit_wadati(events, times.network).vp_vs < 1.73
