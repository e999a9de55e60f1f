"""The solver, the nodes, the choice of picks and the reading of anomalies."""

import numpy as np
import pytest

from kawah.processing.projection import Projection
from kawah.processing.simulation.earth import Earth, Pocket
from kawah.processing.tomography.coverage import Rays
from kawah.processing.tomography.damping import Smoother
from kawah.processing.tomography.interpretation import interpret
from kawah.processing.tomography.lsqr import lsqr
from kawah.processing.tomography.nodes import Nodes
from kawah.processing.tomography.selection import thinned
from kawah.processing.tomography.settings import InterpretationSettings
from kawah.processing.tomography.sources import hold_out
from kawah.processing.traveltime.grid import Grid
from kawah.processing.traveltime.model import Model1D
from kawah.processing.traveltime.rays import STEPS
from tests.support.tomography import model_of

BOX = Grid.covering(np.array([-8.0, -8, 0]), np.array([8.0, 8, 10]), np.full(3, 0.5))
CENTRE = Projection(-7.3, 107.7)


def solved(matrix, wanted):
    return lsqr(lambda x: matrix @ x, lambda y: matrix.T @ y, wanted, tolerance=1e-12)


@pytest.mark.parametrize("shape", [(80, 40), (5, 5), (30, 1)])
def test_lsqr_gives_the_least_squares_solution_of_a_stiff_system(shape):
    random = np.random.default_rng(0)
    matrix = random.normal(size=shape) * np.geomspace(1, 1000, shape[1])
    wanted = random.normal(size=shape[0])
    np.testing.assert_allclose(
        solved(matrix, wanted), np.linalg.lstsq(matrix, wanted)[0], atol=1e-4
    )


@pytest.mark.parametrize("wanted", [(0.0, 0.0, 0.0), (2.0, 0.0, 0.0)])
def test_lsqr_stops_when_nothing_is_left_to_explain(wanted):
    np.testing.assert_allclose(solved(np.eye(3), np.array(wanted)), wanted)


def test_the_smoother_gives_unit_variance_and_has_the_right_transpose():
    smoother = Smoother(BOX, length_km=1.0)
    noise, other = np.random.default_rng(0).normal(size=(2, 8, smoother.size)).astype(np.float32)
    smooth = smoother.smooth(noise)
    assert smooth.std() == pytest.approx(1, abs=0.05)
    assert np.vdot(smooth, other) == pytest.approx(np.vdot(noise, smoother.adjoint(other)), 1e-3)


@pytest.mark.parametrize("azimuth_deg", [0.0, 22.0, 67.0])
def test_nodes_are_dense_where_rays_are_and_keep_all_their_time(azimuth_deg):
    random = np.random.default_rng(0)
    ends_km = random.uniform((-4, -4, 0), (4, 4, 3), (2, 2000, 3))
    ends_km[1, :40, 2] = 12.0
    middles_km = np.linspace(*ends_km, STEPS, axis=1, dtype=np.float32)
    rays = Rays(middles_km, np.full((2000, STEPS), 0.1, np.float32), np.arange(2000) % 2)
    nodes = Nodes.following(rays, np.ones(3), azimuth_deg)
    for dwell_s in nodes.dwell_s:
        np.testing.assert_allclose(dwell_s.sum(axis=1), 0.1 * STEPS, rtol=1e-5)
    places_km = nodes.lattice.nodes_km().reshape(-1, 3)[nodes.points] @ nodes.axes.T
    depths_km = places_km[np.abs(places_km[:, :2]).max(axis=1) < 2.5, 2]
    shallow, _, deep = np.histogram(depths_km, [0, 3, 7, 10])[0]
    assert shallow > 1.5 * deep > 0
    at_km = Grid(np.array([1.0, -2.0, 1.0]), np.ones(3), (2, 2, 2))
    np.testing.assert_allclose(
        nodes.on_grid(places_km.T, at_km), np.moveaxis(at_km.nodes_km(), -1, 0), atol=1e-5
    )


def test_thinning_takes_from_the_swarm_and_spares_lone_events():
    random = np.random.default_rng(0)
    places_km = np.vstack([random.normal(0, 0.1, (900, 3)), random.uniform(-10, 10, (100, 3))])
    kept = thinned(places_km, np.full(1000, 10), max_picks=2000)
    assert kept.sum() == 200
    assert kept[900:].all()


def test_holding_picks_out_leaves_each_event_locatable():
    event = np.repeat(np.arange(300), np.tile([5, 7, 30], 100))
    usable = np.arange(len(event)) % 11 > 0
    held = hold_out(event, usable, share=0.3, seed=0)
    assert not held[~usable].any()
    assert np.bincount(event, usable & ~held)[np.bincount(event, held) > 0].min() == 6
    assert held[usable & (event % 3 == 2)].mean() == pytest.approx(0.3, abs=0.02)


def readings(vp_fraction, vp_vs_change, background=1.73, resolved=True):
    layers = Model1D((0.0,), (5.0,), (5.0 / background,), layered=True)
    model = model_of(Earth(layers, (Pocket((2, -3, 4), 1.5, vp_vs_change, vp_fraction),)), BOX)
    return interpret(model, np.full(BOX.shape, resolved), CENTRE, InterpretationSettings(), 3.0)


@pytest.mark.parametrize("background", [1.73, 2.1])
@pytest.mark.parametrize(
    ("vp_fraction", "vp_vs_change", "kind"),
    [
        (-0.07, -0.14, "gas"),
        (-0.07, 0.0, "transition"),
        (-0.02, 0.12, "water"),
        (-0.12, 0.4, "melt"),
        (0.08, -0.02, "intrusion"),
    ],
)
def test_an_anomaly_is_read_against_its_own_background(vp_fraction, vp_vs_change, kind, background):
    found = {anomaly.kind: anomaly for anomaly in readings(vp_fraction, vp_vs_change, background)}
    assert set(found) == ({"melt", "water"} if kind == "melt" else {kind})
    anomaly = found[kind]
    place_km = CENTRE.to_local(anomaly.latitude, anomaly.longitude, anomaly.depth_km)
    np.testing.assert_allclose(place_km, (2, -3, 4), atol=0.1)
    assert anomaly.volume_km3 == pytest.approx(np.pi / 6 * np.prod(anomaly.extent_km), rel=0.4)
    assert anomaly.background_vp_vs == pytest.approx(background)
    assert "consistent with" in anomaly.in_words()


def test_what_is_weak_or_unresolved_is_not_interpreted():
    assert readings(-0.01, -0.02) == readings(-0.07, -0.14, resolved=False) == []
