"""How 1-D travel times depend on the model's velocities."""

import numpy as np

from kawah.processing.arrays import FloatArray, IntArray, kernel
from kawah.processing.traveltime.first_arrival import (
    DEPTH,
    VELOCITY,
    Point,
    Ray,
    cosine,
    cross,
    first_arrival,
    point_at,
)
from kawah.processing.traveltime.profile import flattened
from kawah.processing.traveltime.times import TravelTimes


def velocity_derivatives_s(
    times: TravelTimes, sources_km: FloatArray, stations: IntArray, phases: IntArray
) -> FloatArray:
    """∂t/∂ln v, by row and model entry, where v is the velocity of the row's own phase.

    It is minus the time that the ray spends in the layer, or near the node.
    """
    profile, stations_km = times.profile, times.network.positions_km[stations]
    offsets_km = sources_km - stations_km
    depths_km = np.sort(np.column_stack([sources_km[:, 2], stations_km[:, 2]]))
    paths_km = np.column_stack([depths_km, np.hypot(offsets_km[:, 0], offsets_km[:, 1])])
    spent_s = np.zeros((len(phases), profile.nodes.shape[1]))
    _trace(profile.nodes, profile.spherical, paths_km, np.ascontiguousarray(phases), spent_s)
    entries_km_s = np.array([times.model.vp_km_s, times.model.vs_km_s])
    per_km_s = (spent_s / profile.nodes[phases, :, VELOCITY]) @ profile.shares
    return np.asarray(-per_km_s * entries_km_s[phases])


@kernel
def _spend(nodes: FloatArray, start: Point, end: Point, ray: Ray, spent_s: FloatArray) -> float:
    """Share out the time of one leg between the nodes over and under each part. Returns its sum."""
    total_s, slowness_s_km = 0.0, ray.slowness_s_km
    for node in range(start.node, end.node + 1):
        top = start
        if node > start.node:
            top = Point(node, nodes[node, DEPTH], nodes[node, VELOCITY])
        bottom = end
        if node < end.node:
            bottom = Point(node, nodes[node + 1, DEPTH], nodes[node + 1, VELOCITY])
        thickness_km = bottom.depth_km - top.depth_km
        if thickness_km < 1e-9:
            continue
        part = cross(thickness_km, top.velocity_km_s, bottom.velocity_km_s, slowness_s_km)
        time_s = min(part[2] + slowness_s_km * part[0], ray.time_s)
        above = cosine(top.velocity_km_s, slowness_s_km)
        below = cosine(bottom.velocity_km_s, slowness_s_km)
        mean_km = top.depth_km + thickness_km * (2 * above + below) / (3 * (above + below))
        share = (mean_km - nodes[node, DEPTH]) / (nodes[node + 1, DEPTH] - nodes[node, DEPTH])
        spent_s[node] += (1 - share) * time_s
        spent_s[node + 1] += share * time_s
        total_s += time_s
    return total_s


@kernel
def _trace(
    nodes_by_phase: FloatArray,
    spherical: bool,
    paths_km: FloatArray,
    phases: IntArray,
    spent_s: FloatArray,
) -> None:
    for row in range(len(phases)):
        nodes, own_s = nodes_by_phase[phases[row]], spent_s[row]
        upper = point_at(nodes, flattened(paths_km[row, 0], spherical)[0])
        lower = point_at(nodes, flattened(paths_km[row, 1], spherical)[0])
        ray = first_arrival(nodes, upper, lower, paths_km[row, 2])
        bottom = point_at(nodes, ray.bottom_km)
        left_s = ray.time_s - _spend(nodes, upper, bottom, ray, own_s)
        left_s -= _spend(nodes, lower, bottom, ray, own_s)
        guide = bottom.node  # What is left is spent running level, at the fastest node on the way.
        for node in range(upper.node + 1, bottom.node):
            if nodes[node, VELOCITY] > nodes[guide, VELOCITY]:
                guide = node
        own_s[guide] += left_s
