"""A bag's IMUs, barometers, magnetometers and ranges to the ground."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from jgt_ros.analysis.init.bags.placing import Placing, Source, level_mount
from jgt_ros.analysis.init.bags.sample import BagSample, Topic
from jgt_ros.analysis.init.draft import Draft, Section, plain_name
from jgt_ros.analysis.init.inertial.common import force_unit, settle_units
from jgt_ros.analysis.init.series import Series
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.config.settings.sensors import FrameSettings
from jgt_ros.core.arrays import Floats
from jgt_ros.core.models.attitudes import to_angle_rows
from jgt_ros.core.models.inertial import FIELD, GRAVITY, IMU
from jgt_ros.inputs.messages.frames import configured_rotation

INERTIAL = ModelSettings(type="inertial")

_COMPONENTS = {
    "Imu": IMU,
    "FluidPressure": ("pressure",),
    "MagneticField": FIELD,
    "Range": ("ground",),
}
_STAGE = re.compile(r"_?(raw|calib[a-z]*|corrected|unbiased|smooth[a-z]*|lpf|lowpass)$")
_NOT_STATIC = re.compile(r"diff|pitot|air_?speed|dynamic|depth|water", re.IGNORECASE)
_LOOKS_DOWN = re.compile(r"down|ground|bottom|height|terrain|agl|(^|[^a-z])alt", re.IGNORECASE)
_DOWNWARD = math.cos(math.radians(10))
_SQUARE = math.radians(2)
_SMOOTHING = 0.2  # s; over less, each IMU has a vibration of its own


def as_sent(sample: BagSample, settings: dict[Topic, dict[str, Any]]) -> dict[Topic, Series]:
    """Return the readings of such devices along their own axes, where there are any."""
    sensors = {
        topic.name: own | {"measures": _COMPONENTS[topic.kind], "rotation": (0.0, 0.0, 0.0)}
        for topic, own in settings.items()
        if topic.kind in _COMPONENTS
    }
    series = sample.probe(sensors, INERTIAL, FrameSettings())[0] if sensors else {}
    return {each: series[each.name] for each in settings if len(series.get(each.name, ())) > 2}


def objection_to_imu(series: Series) -> str | None:
    """Say why an IMU cannot drive the model, if so."""
    unavailable = np.isinf(series.stated).mean(axis=0) > 0.5
    if unavailable.any():
        return f"it marks {', '.join(np.compress(unavailable, IMU))} as unavailable"
    if not series.value[:, :3].any():
        return "its rates are always 0"
    return settle_units(Section(), IMU, series)


def objection_to_barometer(topic: Topic, series: Series) -> str | None:
    """Say why a pressure tells nothing of the height, if so."""
    if _NOT_STATIC.search(topic.name):
        return "by its name, it is not the pressure of still air"
    return settle_units(Section(), ("pressure",), series)


class Devices:
    """Makes sources of them. Their noise is the filter's to measure."""

    def __init__(self, draft: Draft, sample: BagSample, placing: Placing) -> None:
        self._draft, self._sample, self._placing = draft, sample, placing

    def find(
        self, settings: dict[Topic, dict[str, Any]], sent: dict[Topic, Series]
    ) -> list[Source]:
        """Return the usable ones, the IMUs first. They are yet to be read along the body's axes."""
        sources: list[Source] = []
        for topic in sorted(sent, key=lambda each: (each.kind != "Imu", *_rawness(each))):
            source = Source(topic, Section(), ())
            for key, value in {**settings[topic], "measures": ()}.items():
                source.section.set(key, value)
            source.measure(_COMPONENTS[topic.kind])
            if objection := self._objection(source, sent[topic], sources):
                self._draft.left_out[topic.name] = objection
            else:
                sources.append(source)
        self._mount_imus([each for each in sources if each.topic.kind == "Imu"], sent)
        for source in sources:
            if source.topic.kind == "MagneticField":
                self._mount_compass(source, sources)
            elif source.topic.kind == "Imu" and _has_orientation(source.topic):
                why = "add roll, pitch or yaw to fuse its own filter's orientation too"
                source.section.add_reason("measures", why)
        return sources

    def _objection(self, source: Source, series: Series, earlier: Sequence[Source]) -> str | None:
        topic = source.topic
        if twin := next((e.topic for e in earlier if _device(e.topic) == _device(topic)), None):
            return f"the same device as {twin.name}"
        if topic.kind == "Range":
            return None if self._looks_down(topic) else "nothing shows that it looks at the ground"
        if topic.kind == "Imu" and (objection := objection_to_imu(series)):
            return objection
        if topic.kind == "FluidPressure" and (objection := objection_to_barometer(topic, series)):
            return objection
        return settle_units(source.section, source.components, series)

    def _looks_down(self, topic: Topic) -> bool:
        mount = self._sample.tree.between(self._placing.body, topic.frame())
        if mount is not None and -mount[2, 0] > _DOWNWARD:
            return True
        is_turned = mount is not None and not np.allclose(mount[:3, :3], np.eye(3))
        return not is_turned and bool(_LOOKS_DOWN.search(f"{topic.name} {topic.frame()}"))

    def _mount_imus(self, imus: Sequence[Source], sent: dict[Topic, Series]) -> None:
        """Of those with no transform, level the first by gravity, and turn the others like it."""
        tree, body = self._sample.tree, self._placing.body
        first: tuple[Topic, Floats] | None = None
        for imu in sorted(imus, key=lambda each: not self._placing.is_on_body(each.topic.frame())):
            topic, series = imu.topic, sent[imu.topic]
            if (known := tree.between(body, topic.frame())) is not None:
                first = first or (topic, known[:3, :3])
                continue
            angles, why = level_mount(topic, _force_scale(series))
            if first and (turn := _rotation_between(series, sent[first[0]])) is not None:
                angles = _squared(to_angle_rows((first[1] @ turn)[None])[0])
                why = f"it has no transform; turned so, it agrees with {first[0].name}"
            else:
                self._draft.caveats.append(
                    f"{plain_name(topic.name)} has no transform; its x is taken to point forward."
                )
            imu.section.set("rotation", angles, why)
            first = first or (topic, configured_rotation(tuple(angles)))

    def _mount_compass(self, compass: Source, sources: Sequence[Source]) -> None:
        frame = compass.topic.frame()
        if self._placing.is_on_body(frame):
            return
        lack = f"the bag has no transform for {frame!r}"
        for other in sources:
            if other.topic.kind == "Imu" and other.topic.frame() == frame:
                why = f"{lack}, which is the frame of {other.topic.name}"
                compass.section.set("rotation", other.section.values["rotation"], why)
                return
        compass.section.set("rotation", [0.0, 0.0, 0.0], f"{lack}; a guess")
        self._draft.caveats.append(
            f"{plain_name(compass.topic.name)} has no transform; it is taken to be straight."
        )


def _rawness(topic: Topic) -> tuple[bool, int, str]:
    """Of one IMU's topics the raw one comes first; of a magnetometer's, the calibrated one."""
    is_raw = topic.name.endswith("raw")
    is_worked_on = not is_raw and bool(_STAGE.search(topic.name))
    later = not is_raw if topic.kind == "Imu" else not is_worked_on
    return later, len(topic.name), topic.name


def _device(topic: Topic) -> tuple[str, ...]:
    """Return what `imu/data_raw`, `imu/data` and `imu` share."""
    return topic.kind, topic.frame(), _STAGE.sub("", topic.name).rstrip("/").removesuffix("/data")


def _has_orientation(imu: Topic) -> bool:
    is_stated = imu.fields.numbers("orientation_covariance[0]") != -1
    return len(np.unique(imu.vector("orientation", "xyzw")[is_stated], axis=0)) > 1


def _force_scale(imu: Series) -> float:
    unit = force_unit(imu)
    return unit[1] if unit else 1.0


def _rotation_between(imu: Series, other: Series) -> Floats | None:
    """Return the rotation from one IMU's axes to another's, if the motion shows it (Wahba)."""
    times = imu.time[:: len(imu) // 2000 + 1]
    own, theirs = (_smoothed(each, times) for each in (imu, other))
    known = np.isfinite(own + theirs).all(axis=1)
    if known.sum() < 20:
        return None
    own, theirs = own[known], theirs[known]
    left, strength, right = np.linalg.svd(theirs.T @ own)
    rotation = left @ np.diag([1.0, 1.0, np.linalg.det(left @ right)]) @ right
    misfit = np.square(own @ rotation.T - theirs).sum()
    # Gravity alone leaves the turn about the vertical open.
    return np.asarray(rotation) if strength[1] > 3 * misfit else None


def _smoothed(imu: Series, times: Floats) -> Floats:
    """Return vectors of the rates about their usual value, and of the forces in g."""
    value = imu.value / np.repeat([1.0, GRAVITY * _force_scale(imu)], 3)
    value[:, :3] -= np.median(value[:, :3], axis=0)
    steps = value[1:] * (np.diff(imu.time) * ~imu.breaks)[:, None]
    summed = imu.with_value(np.vstack([np.zeros(6), steps.cumsum(axis=0)]))
    return np.asarray((summed.at(times + _SMOOTHING) - summed.at(times)) / _SMOOTHING).reshape(
        -1, 3
    )


def _squared(angles: Floats) -> list[float]:
    square = np.rint(angles / (np.pi / 2)) * np.pi / 2
    return [
        round(float(each), 4) + 0.0
        for each in np.where(abs(angles - square) < _SQUARE, square, angles)
    ]
