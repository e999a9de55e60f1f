from dataclasses import replace

import pytest
from matplotlib.image import imread

from kawah.processing.catalogue import Classification
from kawah.processing.location.locator import locate_events
from kawah.processing.plots.catalogue import plot_hypocentres, plot_residuals
from tests.support.location import papandayan


@pytest.mark.parametrize("located_count", [0, 1])
def test_a_catalogue_with_next_to_nothing_in_it_is_still_drawn(tmp_path, located_count):
    events, times = papandayan()
    events[:located_count] = locate_events(events[:located_count], times)
    events[0] = replace(events[0], classification=Classification(r"$\not{maths$"))
    plot_hypocentres(events, times.network, tmp_path / "map.png")
    plot_residuals(events, tmp_path / "residuals.png", events)
    for name in "map.png", "residuals.png":
        assert imread(tmp_path / name).std() > 0.03
