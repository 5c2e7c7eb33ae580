"""A config for a robot: positions, odometry and IMUs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from jgt_ros.analysis.init.bags.placing import POSE, Placing, Source, of_motion
from jgt_ros.analysis.init.bags.sample import BagSample, Topic
from jgt_ros.analysis.init.bags.sources import PLANAR, Sources
from jgt_ros.analysis.init.bags.trust import settle_headings, settle_noise, settle_turning
from jgt_ros.analysis.init.draft import Draft, plain_name
from jgt_ros.analysis.init.network import POINT_MODELS, Member, draft_network, set_process_noise
from jgt_ros.analysis.init.pauses import allow_landmarks, timeout_for, timeout_for_sightings
from jgt_ros.analysis.init.series import (
    Series,
    agility,
    noise_of,
    period_for,
    quantile,
)
from jgt_ros.config.settings.model import ModelSettings
from jgt_ros.core.sensors import AXES
from jgt_ros.inputs.messages.adapters import components_of

_LONGEST_PERIOD = 0.1  # a robot's estimate is wanted at 10 Hz, however slow its sensors


def draft_robot(draft: Draft, sample: BagSample, settings: dict[Topic, dict[str, Any]]) -> None:
    """Add the sensors of motion, if there are any."""
    if not (topics := of_motion(settings)):
        return
    placing = Placing(draft, sample, topics)
    robot, sources = _Robot(draft, sample, placing), Sources(draft, sample, placing).find(settings)
    placed = [source for source in sources if not source.is_world_velocity]
    if draft.wanted in POINT_MODELS:
        placed = [source for source in placed if source.of("x")]
    is_point = placed and all(set(each.components) <= set(POSE) and each.of("x") for each in placed)
    if not sources:
        draft.frames.values.clear()
    elif is_point and draft.wanted != "planar":
        robot.draft_positions(placed, [each for each in sources if each.is_world_velocity])
    else:
        robot.draft_planar(robot.without_unsigned_speeds(sources))


class _Robot:
    def __init__(self, draft: Draft, sample: BagSample, placing: Placing) -> None:
        self._draft, self._sample, self._placing = draft, sample, placing

    def _leave_out(self, source: Source, why: str) -> None:
        self._draft.left_out.setdefault(source.topic.name, why)

    def without_unsigned_speeds(self, sources: list[Source]) -> list[Source]:
        """Leave out ground speeds if the robot backs or goes sideways, where they are not vx."""
        wheels = (each for each in sources if not each.is_world_velocity)
        reference = next((each.topic.name for each in wheels if _leaves_its_nose(each)), None)
        for source in sources:
            if source.is_world_velocity and reference:
                why = f"it gives only a ground speed, and {reference} does not always go forward"
                self._leave_out(source, why)
            elif source.is_world_velocity:
                self._draft.caveats.append(
                    f"{plain_name(source.topic.name)} is taken for east and north speeds; its"
                    " ground speed is checked, and not its direction."
                )
        return [source for source in sources if source.topic.name not in self._draft.left_out]

    def draft_positions(self, sources: Sequence[Source], velocities: Sequence[Source]) -> None:
        """With no body velocity and no IMU, a heading would add nothing: track a point."""
        settings = {each.topic.name: each.section.values | {"measures": AXES} for each in sources}
        series, _ = self._sample.probe(settings, ModelSettings(axes=AXES), self._placing.frames)
        members = []
        for source in sources:
            name, path = source.topic.name, series.get(source.topic.name)
            if not (path and source.topic.kind != "NavSatFix" and climbs(path.only([2]))):
                path = source.of("x", "y") or source.series
            own = {key: value for key, value in settings[name].items() if key != "measures"}
            members.append(Member(plain_name(name), AXES[: path.value.shape[1]], path, own))
        axes = AXES[: max(len(each.measures) for each in members)]
        draft_network(self._draft, members + self._world_velocities(velocities, sources), axes)
        if len(members) > 2:
            allow_landmarks(self._draft, {each.name: each.series for each in members})

    def _world_velocities(
        self, velocities: Sequence[Source], positions: Sequence[Source]
    ) -> list[Member]:
        has_fixes = any(source.topic.kind == "NavSatFix" for source in positions)
        members, rates = [], ("vx", "vy")
        for source in velocities:
            name, own = source.topic.name, source.section.values | {"measures": rates}
            series, _ = self._sample.probe(
                {name: own}, ModelSettings(axes=AXES), self._placing.frames
            )
            if self._draft.wanted == "random_walk":
                self._leave_out(source, "this model has no velocity")
            elif has_fixes and series:
                del own["measures"]
                members.append(Member(plain_name(name), rates, series[name], own))
            else:
                self._leave_out(source, "no satellite fix shows where east and north are")
        return members

    def draft_planar(self, sources: list[Source]) -> None:
        """Choose the noise of a robot on a plane, and of each of its sensors."""
        draft = self._draft
        settle_headings(sources)
        settle_turning(sources)
        caveat_dropped(draft, sources)
        sources = [source for source in sources if source.components]
        settle_noise(sources)
        period, why = period_for([source.series for source in sources], _LONGEST_PERIOD)
        draft.top.set("period", period, why)
        draft.model.set("type", "planar", "a robot on the ground, with velocities in its own frame")
        for key, rate, state in (("accel_std", "vx", "x"), ("yaw_accel_std", "vyaw", "")):
            needs = [agility(each, 1, period) for source in sources if (each := source.of(rate))]
            needs = needs or [
                agility(each, 2, period) for source in sources if (each := source.of(state))
            ]
            set_process_noise(draft, key, [quantile(np.array(needs), 0.5)], least=0.5)
        if not any(source.of("x") for source in sources):
            self._start_somewhere(sources)
        add_sources(draft, sources)

    def _start_somewhere(self, sources: Sequence[Source]) -> None:
        frames, pose, why = self._placing.frames, [0.0, 0.0, 0.0], "dead reckoning needs a start"
        for source in sources:
            if (
                "x" in components_of(source.topic.channel.type)
                and source.topic.frame() == frames.world
            ):
                own = {
                    key: value
                    for key, value in source.section.values.items()
                    if key != "differential"
                }
                series, _ = self._sample.probe({"pose": own | {"measures": POSE}}, PLANAR, frames)
                if series:
                    pose = series["pose"].value[0].round(3).tolist()
                    why = f"dead reckoning starts at the first pose of {source.topic.name}"
                    break
        heading = 10.0 if any(source.of("yaw") for source in sources) else 1e-4
        self._draft.initial.set("state", [*pose, 0.0, 0.0, 0.0], why)
        self._draft.initial.set("variance", [1e-4, 1e-4, heading, 100.0, 100.0, 10.0])


def caveat_dropped(draft: Draft, sources: Sequence[Source]) -> None:
    """Tell which components go unchecked, though the messages hold them."""
    for source in sources:
        draft.caveats += [
            f"{plain_name(source.topic.name)}: its {name} is not checked: {why}."
            for name, why in source.dropped.items()
        ]


def add_sources(draft: Draft, sources: Sequence[Source]) -> None:
    """Add them as sensors, with a timeout where pauses are normal."""
    end, speed = max(source.series.time[-1] for source in sources), _speed(sources)
    for source in sorted(sources, key=lambda each: each.topic.name):
        timeout = timeout_for(source.series, end, speed)
        if source.of("x") and source.topic.kind not in {"NavSatFix", "Odometry"}:
            timeout = timeout or timeout_for_sightings(source.series)
        if timeout:
            source.section.set("timeout", *timeout)
        draft.add_sensor(plain_name(source.topic.name), source.section)


def _leaves_its_nose(source: Source) -> bool:
    """Tell whether it shows the robot moving backwards or sideways for more than a moment."""
    velocity = source.of("vx", "vy") or source.of("vx")
    if not velocity:
        return False
    off = np.hypot.reduce(velocity.value, axis=1, initial=0) - velocity.value[:, 0]
    return quantile(off, 0.99) > max(0.1, 10 * noise_of([velocity], least=0.0).max())


def climbs(height: Series) -> bool:
    """Tell whether a height changes by enough to be worth a state."""
    rise = quantile(height.value, 0.95) - quantile(height.value, 0.05)
    return bool(rise > max(0.5, 10 * noise_of([height])[0]) and not np.isinf(height.stated).any())


def _speed(sources: Sequence[Source]) -> Series | None:
    for source in sources:
        if source.of("vx"):
            return source.series.with_value(np.abs(source.series.value).max(axis=1, keepdims=True))
    return None
