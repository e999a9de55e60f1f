"""The statistics alone, on numbers drawn directly."""

import numpy as np
import pytest

from kawah.processing.changes.blocks import Blocks, block_sums
from kawah.processing.changes.significance import Evidence

RECENT = np.arange(400) >= 200


def evidence(scores, inflation=1.0):
    regions = scores.shape[1]
    information = 50 * np.sqrt(np.sum(scores**2, axis=0))
    return Evidence.of(scores, information, np.ones(regions), inflation)


def test_p_values_are_uniform_for_correlated_regions_and_heavy_tails():
    random = np.random.default_rng(0)
    mixing = random.normal(size=(6, 30))
    p_values = np.array(
        [evidence(random.standard_t(2, (60, 6)) @ mixing).p_value(0.05) for _ in range(600)]
    )
    for level in (0.05, 0.2, 0.5):
        spread = 3 * np.sqrt(level * (1 - level) / len(p_values))
        assert np.mean(p_values <= level) == pytest.approx(level, abs=spread)


def test_few_blocks_cannot_give_a_small_p_value():
    assert evidence(np.ones((5, 3))).p_value(0.01) == pytest.approx(2**-4, rel=0.6)
    assert evidence(np.ones((100, 3))).p_value(0.01) < 1e-9


@pytest.mark.parametrize(("burst", "shared"), [(1, 0.0), (5, 1.0), (20, 0.3), (20, 1.0)])
def test_blocks_give_the_true_variance_even_when_the_times_do_not_show_the_bursts(burst, shared):
    random, ratios = np.random.default_rng(0), []
    for _ in range(10):
        errors = shared * random.normal(size=(400 // burst, 24)).repeat(burst, axis=0)
        errors += random.normal(size=errors.shape)
        blocks = Blocks.of(np.sort(random.random(400)), RECENT, [errors])
        variance = blocks.inflation * np.sum(block_sums(errors, blocks.of_event) ** 2) / 24
        ratios.append(variance / (400 * (1 + burst * shared**2)))
    assert 0.9 < np.mean(ratios) < 1.25


def test_a_real_change_does_not_lengthen_the_blocks():
    random = np.random.default_rng(0)
    errors = random.normal(size=(400, 24)) + RECENT[:, None]
    assert Blocks.of(np.sort(random.random(400)), RECENT, [errors]).count == 400
