import pytest

from kawah.processing.changes.series import clusters, vp_vs_series
from kawah.processing.changes.settings import ChangeSettings, NamedRegion
from kawah.processing.times import to_datetime
from tests.support.changes import CLOUD, POCKET_KM, SPLIT_S, Case, papandayan


def region_at(name, position_km):
    latitude, longitude, depth_km = papandayan().network.projection.to_geographic(position_km)
    return NamedRegion(name=name, latitude=latitude, longitude=longitude, depth_km=depth_km)


def test_a_series_measures_its_own_region_and_has_no_points_where_no_rays_go():
    before, after = Case(events=150, pool=700, change=-0.06, late_s=0.08).epochs(0)
    regions = region_at("pocket", POCKET_KM), region_at("mantle", (0, 0, 40))
    settings = ChangeSettings(recent_events=200, regions=regions, baseline_end=to_datetime(SPLIT_S))
    pocket, mantle = vp_vs_series(before + after, papandayan(), settings)
    assert (len(pocket.points), mantle.points) == (2, ())
    for point in pocket.points:
        assert abs(point.change + 0.06) < 3 * point.error < 0.04
        assert point.vp_vs == pytest.approx(1.72 + point.change, abs=0.005)


def test_the_first_cluster_is_where_the_events_are_densest():
    network = papandayan().network
    first, *_ = clusters(Case(events=150, pool=700).epochs(0)[0], network)
    place_km = network.projection.to_local(first.latitude, first.longitude, first.depth_km)
    assert place_km == pytest.approx(CLOUD.centre_km, abs=2.5)


def test_too_few_events_give_no_series():
    assert vp_vs_series([], papandayan(), ChangeSettings()) == []
