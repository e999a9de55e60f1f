"""Exact first arrivals between two points, where velocity is piecewise linear in depth.

A ray keeps its horizontal slowness p, and takes t = τ(p) + p·r to cover a distance r. The first
arrival is the earliest of the direct ray, the head waves, and the rays that turn in a gradient.
"""

import math
from typing import NamedTuple

from kawah.processing.arrays import FloatArray, kernel

_GRAZING_TANGENT = 1e6
_TIME_TOLERANCE_S = 1e-5
_DISTANCE_TOLERANCE = 1e-5
_MAX_ITERATIONS = 40

# The columns of a profile's nodes.
DEPTH, VELOCITY, FASTEST_BELOW, GRAZING = range(4)
"""From GRAZING on, node m holds a (distance, τ) pair for each node j above it: those of the ray
that leaves j and is horizontal at m."""


class Point(NamedTuple):
    """A depth, the last node at or above it, and the velocity there."""

    node: int
    depth_km: float
    velocity_km_s: float


class Ray(NamedTuple):
    """A path between two points."""

    time_s: float
    slowness_s_km: float
    """Horizontal: the derivative of the time with distance."""
    bottom_km: float


@kernel
def point_at(nodes: FloatArray, depth_km: float) -> Point:
    """Place a depth among the nodes. An interface belongs to the layer below it."""
    node = 0
    while node < len(nodes) - 2 and nodes[node + 1, DEPTH] <= depth_km:
        node += 1
    share = (depth_km - nodes[node, DEPTH]) / (nodes[node + 1, DEPTH] - nodes[node, DEPTH])
    rise_km_s = nodes[node + 1, VELOCITY] - nodes[node, VELOCITY]
    return Point(node, depth_km, nodes[node, VELOCITY] + min(max(share, 0.0), 1.0) * rise_km_s)


@kernel
def cosine(velocity_km_s: float, slowness_s_km: float) -> float:
    """Of a ray's angle from the vertical. Never quite zero, so that it can divide."""
    return math.sqrt(max(1.0 - (velocity_km_s * slowness_s_km) ** 2, 1e-18))


@kernel
def cross(
    thickness_km: float, top_km_s: float, bottom_km_s: float, slowness_s_km: float
) -> tuple[float, float, float]:
    """Distance, its derivative with slowness, and τ, through one linear gradient."""
    if thickness_km <= 0.0:
        return 0.0, 0.0, 0.0
    top = cosine(top_km_s, slowness_s_km)
    if abs(bottom_km_s - top_km_s) < 1e-7:
        secant = 1 / top
        spread = thickness_km * top_km_s * secant
        return spread * slowness_s_km, spread * secant**2, thickness_km * top / top_km_s
    bottom = cosine(bottom_km_s, slowness_s_km)
    spread = thickness_km * (top_km_s + bottom_km_s) / (top + bottom)
    growth = math.log(bottom_km_s * (1 + top) / (top_km_s * (1 + bottom)))
    tau_s = thickness_km * growth / (bottom_km_s - top_km_s) - spread * slowness_s_km**2
    return spread * slowness_s_km, spread / (top * bottom), tau_s


@kernel
def _descend(
    nodes: FloatArray, upper: Point, lower: Point, slowness_s_km: float
) -> tuple[float, float, float]:
    """The sums of `cross` from one point down to another."""
    distance_km = slope = tau_s = 0.0
    depth_km, velocity_km_s = upper.depth_km, upper.velocity_km_s
    for node in range(upper.node + 1, lower.node + 2):
        next_km, next_km_s = lower.depth_km, lower.velocity_km_s
        if node <= lower.node:
            next_km, next_km_s = nodes[node, DEPTH], nodes[node, VELOCITY]
        part = cross(next_km - depth_km, velocity_km_s, next_km_s, slowness_s_km)
        distance_km, slope, tau_s = distance_km + part[0], slope + part[1], tau_s + part[2]
        depth_km, velocity_km_s = next_km, next_km_s
    return distance_km, slope, tau_s


@kernel
def _direct(
    nodes: FloatArray, upper: Point, lower: Point, distance_km: float, fastest_km_s: float
) -> Ray:
    """The ray that stays between the two depths. In a shadow it creeps along the fastest.

    Distance is concave in the ray's tangent at that depth, so Newton's steps cannot overshoot.
    """
    tangent = min(distance_km / max(lower.depth_km - upper.depth_km, 1e-12), _GRAZING_TANGENT)
    secant = math.sqrt(1 + tangent**2)
    slowness_s_km = tangent / (secant * fastest_km_s)
    time_s = 0.0
    for _ in range(_MAX_ITERATIONS):
        reach_km, slope, tau_s = _descend(nodes, upper, lower, slowness_s_km)
        short_km = distance_km - reach_km
        tangent += short_km * fastest_km_s * secant**3 / max(slope, 1e-12)
        tangent = min(tangent, _GRAZING_TANGENT)
        secant = math.sqrt(1 + tangent**2)
        change_s_km = tangent / (secant * fastest_km_s) - slowness_s_km
        gain_s = short_km * change_s_km / 2
        time_s = tau_s + slowness_s_km * distance_km + gain_s
        slowness_s_km += change_s_km
        if gain_s < _TIME_TOLERANCE_S:
            break
    return Ray(time_s, slowness_s_km, lower.depth_km)


@kernel
def _graze(nodes: FloatArray, start: Point, node: int) -> tuple[float, float]:
    """Distance and τ from a point down to the node at which the ray is horizontal."""
    below = start.node + 1
    distance_km, _, tau_s = cross(
        nodes[below, DEPTH] - start.depth_km,
        start.velocity_km_s,
        nodes[below, VELOCITY],
        1 / nodes[node, VELOCITY],
    )
    column = GRAZING + 2 * below
    return distance_km + nodes[node, column], tau_s + nodes[node, column + 1]


@kernel
def _turning(
    nodes: FloatArray, upper: Point, lower: Point, distance_km: float, node: int, above_km_s: float
) -> Ray:
    """The deepest ray that turns in the gradient over a node and lands at the distance, if any.

    The unknown is w = √(v² − v₀²), for velocities v at the turn and v₀ at the gradient's top:
    the arc in the gradient is 2w/g long.
    """
    top = lower
    if lower.node < node - 1:
        top = Point(node - 1, nodes[node - 1, DEPTH], nodes[node - 1, VELOCITY])
    top_km_s = top.velocity_km_s
    gradient = (nodes[node, VELOCITY] - top_km_s) / (nodes[node, DEPTH] - top.depth_km)
    low = math.sqrt(max(above_km_s**2 - top_km_s**2, 0.0))
    w = high = math.sqrt(nodes[node, VELOCITY] ** 2 - top_km_s**2)
    bracketed = False
    for _ in range(_MAX_ITERATIONS):
        turn_km_s = math.sqrt(top_km_s**2 + w**2)
        down = _descend(nodes, upper, top, 1 / turn_km_s)
        up = _descend(nodes, lower, top, 1 / turn_km_s)
        short_km = distance_km - (down[0] + up[0] + 2 * w / gradient)
        if abs(short_km) <= _DISTANCE_TOLERANCE * distance_km:
            arc_s = 2 * (math.atanh(w / turn_km_s) - w / turn_km_s) / gradient
            time_s = down[2] + up[2] + arc_s + distance_km / turn_km_s
            return Ray(time_s, 1 / turn_km_s, top.depth_km + (turn_km_s - top_km_s) / gradient)
        if short_km > 0:
            low, bracketed = w, True
        elif w > low:
            high = w
        else:
            break
        slope = 2 / gradient - (down[1] + up[1]) * w / turn_km_s**3
        w += short_km / slope
        if not low < w < high:
            w = (low + high) / 2 if bracketed else low
    return Ray(math.inf, 0.0, 0.0)


@kernel
def first_arrival(nodes: FloatArray, upper: Point, lower: Point, distance_km: float) -> Ray:
    """The earliest ray between two points that never rises above the upper one."""
    above_km_s = max(upper.velocity_km_s, lower.velocity_km_s)
    for node in range(upper.node + 1, lower.node + 1):
        above_km_s = max(above_km_s, nodes[node, VELOCITY])
    best = _direct(nodes, upper, lower, distance_km, above_km_s)
    least_tau_s = 0.0  # τ only grows as rays go deeper, which lets the search stop early.
    for node in range(lower.node + 1, len(nodes)):
        velocity_km_s = nodes[node, VELOCITY]
        if velocity_km_s <= above_km_s:
            continue
        if least_tau_s + distance_km / nodes[node, FASTEST_BELOW] >= best.time_s:
            break
        down, up = _graze(nodes, upper, node), _graze(nodes, lower, node)
        along_s = distance_km / velocity_km_s
        ray = best
        if down[0] + up[0] <= distance_km:
            ray = Ray(down[1] + up[1] + along_s, 1 / velocity_km_s, nodes[node, DEPTH])
        elif nodes[node, DEPTH] > nodes[node - 1, DEPTH] and least_tau_s + along_s < best.time_s:
            ray = _turning(nodes, upper, lower, distance_km, node, above_km_s)
        if ray.time_s < best.time_s:
            best = ray
        above_km_s, least_tau_s = velocity_km_s, down[1] + up[1]
    return best
