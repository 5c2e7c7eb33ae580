"""RViz markers: the estimate, its covariance and bound, and each sensor coloured by its health."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from jgt_ros.analysis.results import Slots
from jgt_ros.core.arrays import Codes, Floats, Ints
from jgt_ros.core.estimator import Step
from jgt_ros.core.findings import Health
from jgt_ros.core.models import InertialModel
from jgt_ros.core.models.rotations import to_angles
from jgt_ros.core.network import Network
from jgt_ros.core.sensors import AXES
from jgt_ros.nodes.common.conversions import to_header
from jgt_ros.nodes.common.odometry import orientation_of

_MOST_DOTS, _MOST_LABELS = 500, 40
_SIGMAS = 2.45  # the ellipse then holds 95% in a plane
_LARGEST = 1e4  # metres; an unknown state has a variance that RViz cannot draw
_RING = 1.5
_DOT = 0.2
_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 49))

# Okabe and Ito's palette, which colour-blind readers can tell apart.
_ESTIMATE = (0.0, 0.45, 0.70)
_OVER_LIMIT = (0.84, 0.37, 0.0)
_COLOURS = {
    Health.HEALTHY: (0.0, 0.62, 0.45),
    Health.SUSPECT: (0.94, 0.89, 0.26),
    Health.QUARANTINED: (0.84, 0.37, 0.0),
    Health.SILENT: (0.6, 0.6, 0.6),
    Health.EXCLUDED: (0.80, 0.47, 0.65),
}


class MarkerMaker:
    """Draws a range sensor at its anchor, and one that measures x and y at its last reading.

    The others have no place of their own, and stand on a ring round the estimate.
    """

    def __init__(self, network: Network, frame: str, limit: float | None = None) -> None:
        self._network, self._frame, self._limit = network, frame, limit or math.inf
        self._pose = Slots.of_pose(network.model)
        self._places = np.full((len(network), len(AXES)), np.nan)
        columns = np.full((len(network.layouts), len(AXES)), -1)
        for e, layout in enumerate(network.layouts):
            if layout.anchors is not None:
                self._places[network.first[e] : network.first[e + 1]] = layout.anchors
            elif {"x", "y"} <= set(names := layout.components):
                columns[e] = [names.index(axis) if axis in names else -1 for axis in AXES]
        self._columns = columns

    def note(self, step: Step) -> None:
        """Remember where the position sensors say that the robot is."""
        columns = self._columns[self._network.entry[step.readings.sensor]]
        placed = columns[:, 0] >= 0
        values = np.take_along_axis(step.readings.value[placed], columns[placed], axis=1)
        self._places[step.readings.sensor[placed]] = np.where(columns[placed] < 0, 0, values)

    def draw(self, step: Step, health: Codes) -> MarkerArray:
        """Return the markers of one cycle."""
        header, pose = to_header(step.end, self._frame), self._pose.values(step.state)
        shown = np.argsort(health == Health.HEALTHY, kind="stable")[:_MOST_DOTS]
        places = self._place(shown, pose[:3])
        dots = _marker(header, "sensors", Marker.SPHERE_LIST, (0, 0, 0), (_DOT,) * 3, _ESTIMATE)
        dots.points = [Point(x=x, y=y, z=z) for x, y, z in places.tolist()]
        dots.colors = [_colour(_COLOURS[state]) for state in health[shown].tolist()]
        markers = [*self._body(header, pose), self._ellipse(header, pose, step.covariance), dots]
        if step.position_bound is not None:
            markers.append(self._bound(header, pose, step.position_bound))
        for number, sensor in enumerate(shown[:_MOST_LABELS].tolist()):
            state, above = Health(health[sensor]), places[number] + (0, 0, 1.5 * _DOT)
            size = (0, 0, _DOT)
            label = _marker(header, "names", Marker.TEXT_VIEW_FACING, above, size, _COLOURS[state])
            label.id, label.text = number, self._network.names[sensor]
            if state is not Health.HEALTHY:
                label.text += f"\n{state.label}"
            markers.append(label)
        return MarkerArray(markers=markers)

    def _place(self, sensors: Ints, centre: Floats) -> Floats:
        places = self._places[sensors].clip(-1e9, 1e9)
        loose = np.isnan(places[:, 0])
        # By rank among the loose ones, so that a sensor keeps its seat when its health changes.
        turn = np.exp(2j * np.pi * sensors[loose].argsort().argsort() / max(loose.sum(), 1))
        places[loose] = centre + _RING * np.column_stack([turn.real, turn.imag, 0 * turn.real])
        return places

    def _body(self, header: Header, pose: Floats) -> list[Marker]:
        if self._network.model.heading is None:
            return [_marker(header, "estimate", Marker.CUBE, pose[:3], (_DOT,) * 3, _ESTIMATE)]
        arrow = _marker(header, "estimate", Marker.ARROW, pose[:3], (0.6, 0.1, 0.1), _ESTIMATE)
        arrow.pose.orientation = orientation_of(pose)
        if not isinstance(self._network.model, InertialModel):
            return [arrow]
        # An arrow cannot show a roll.
        deck = _marker(header, "attitude", Marker.CUBE, pose[:3], (0.4, 0.4, 0.02), _ESTIMATE)
        deck.pose.orientation = arrow.pose.orientation
        return [arrow, deck]

    def _bound(self, header: Header, pose: Floats, bound: float) -> Marker:
        rgb = _ESTIMATE if bound <= self._limit else _OVER_LIMIT
        radius = min(_LARGEST, bound)
        width = max(radius / 50, 0.02)
        circle = _marker(header, "bound", Marker.LINE_STRIP, pose[:3], (width, 0, 0), rgb)
        circle.points = [Point(x=each.real, y=each.imag) for each in (radius * _CIRCLE).tolist()]
        return circle

    def _ellipse(self, header: Header, pose: Floats, covariance: Floats) -> Marker:
        known = np.isin(np.arange(3), self._pose.slots)
        spread = self._pose.covariance(covariance)[:3, :3] * np.outer(known, known)
        variances, directions, axes = spread.diagonal().copy(), np.eye(3), 2 + int(known.all())
        variances[:axes], directions[:axes, :axes] = np.linalg.eigh(spread[:axes, :axes])
        directions[:, 1] *= np.sign(np.linalg.det(directions))  # a mirror image is no rotation
        size = (2 * _SIGMAS * np.sqrt(variances.clip(0))).clip(0.01, _LARGEST)
        ellipse = _marker(header, "covariance", Marker.SPHERE, pose[:3], size, _ESTIMATE)
        ellipse.pose.orientation = orientation_of(np.append(pose[:3], to_angles(directions)))
        ellipse.color.a = 0.3
        return ellipse


def _colour(rgb: tuple[float, float, float]) -> ColorRGBA:
    return ColorRGBA(r=rgb[0], g=rgb[1], b=rgb[2], a=1.0)


def _marker(
    header: Header,
    group: str,
    shape: int,
    place: Floats | tuple[float, ...],
    size: Floats | tuple[float, ...],
    rgb: tuple[float, float, float],
) -> Marker:
    marker = Marker(header=header, ns=group, type=shape, color=_colour(rgb))
    marker.pose.position = Point(x=float(place[0]), y=float(place[1]), z=float(place[2]))
    marker.scale = Vector3(x=float(size[0]), y=float(size[1]), z=float(size[2]))
    return marker
