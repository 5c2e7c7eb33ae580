"""From the columns of many messages to readings, by one recipe."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from jgt_ros.core.arrays import SECOND, Bools, Ints, nanoseconds
from jgt_ros.core.readings import Readings
from jgt_ros.inputs.messages.adapters import (
    LINK_TYPE,
    TF_TYPES,
    Numbers,
    Part,
    components_of,
    parts_for,
)
from jgt_ros.inputs.messages.blanks import Blanks
from jgt_ros.inputs.messages.differences import (
    Differencer,
    Track,
    as_fused,
    needed_for,
    needed_in_space,
)
from jgt_ros.inputs.messages.fields import Fields, links_in
from jgt_ros.inputs.messages.frames import bare
from jgt_ros.inputs.messages.origins import needed_to_rebase
from jgt_ros.inputs.messages.quantities import ANGLES, Quantities, for_the_core, is_sound
from jgt_ros.inputs.messages.sheet import CHILD_FRAME, Sheet, Surroundings
from jgt_ros.inputs.messages.topics import Recipe, Tap
from jgt_ros.inputs.timing.cycles import not_finite

_STAMPS = ("header.stamp", "stamp")
_EACH = "[*]"
_NO_HEADING = "differential needs x, y and yaw to give a body velocity; use a whole pose"
_ZERO_STAMPS = "its stamps are 0; have the driver set them, or set use_receive_time: true for it"


class Conversion:
    """Reads one message type for all the sensors, on however many topics, that share a recipe."""

    def __init__(self, type_name: str, recipe: Recipe, around: Surroundings, lag: float) -> None:
        self._reads_links = type_name in TF_TYPES and not recipe.fields
        self._type_name = LINK_TYPE if self._reads_links else type_name
        self._recipe, self._around = recipe, around
        self._wanted, self._differencer = recipe.components, None
        offered = recipe.components if recipe.fields else components_of(self._type_name)
        self._offered = offered
        if recipe.differential:
            period = nanoseconds(around.network.model.period)
            self._differencer = Differencer(around, period=period, lag=nanoseconds(lag))
            self._wanted = (
                needed_in_space(recipe.components, offered)
                if around.is_spatial
                else needed_for(recipe.components, has_heading=around.has_heading)
            )
        if recipe.relative and not recipe.fields:
            self._wanted = needed_to_rebase(recipe.components, offered, spatial=around.is_spatial)
        self._blanks = Blanks(around)
        self._taps: list[Tap] = []
        self._only_sensor: list[int] = []
        self._stamped_zero: set[int] = set()

    def listen(self, tap: Tap) -> None:
        """Add a topic. Topics are numbered in the order added."""
        self._taps.append(tap)
        self._only_sensor.append(tap.sensors.get("", -1))

    def convert(
        self, fields: Fields, topic: Ints, received: Ints, owed: Ints | None = None
    ) -> Iterator[tuple[Readings, Ints, Bools]]:
        """Yield readings, the message that each came from, and which have the receive time.

        `owed` gains, for each message, the readings that it would give if nothing were skipped.
        """
        for part, recipe, present in (
            self._links(fields) if self._reads_links else self._elements(fields)
        ):
            stamp, unstamped = self._stamps(part, received)
            sensor = self._sensors(part, recipe.id_field, topic, present)
            sheet = Sheet(part, recipe, self._wanted, sensor, present & (sensor >= 0), self._around)
            if owed is not None:
                owed += sheet.kept
            self._refuse_zero_stamps(sheet, (stamp == 0) & (received > SECOND))
            if parts := self._parts(sheet):
                track = self._with_values(self._read(sheet, parts, stamp))
                yield self._with_noise(track), track.row, unstamped[track.row]

    def _stamps(self, fields: Fields, received: Ints) -> tuple[Ints, Bools]:
        for path in () if self._recipe.use_receive_time else _STAMPS:
            seconds, rest = fields.numbers(f"{path}.sec"), fields.numbers(f"{path}.nanosec")
            stamped = (np.abs(seconds) < 2**32) & (np.abs(rest) < 2**32)
            if stamped.any():
                stamp = seconds.astype(np.int64) * SECOND + rest.astype(np.int64)
                return np.where(stamped, stamp, received), ~stamped
        return received, np.ones(len(received), np.bool_)

    def _links(self, fields: Fields) -> Iterator[tuple[Fields, Recipe, Bools]]:
        """Yield the transforms to `child_frame` or, with none, to a frame that is on the body."""
        tree, wanted = self._around.frames, bare(self._recipe.child_frame)
        for link in links_in(fields):
            children = link.labels(CHILD_FRAME)
            ours = [
                bare(child) == wanted if wanted else tree.between(tree.body, child) is not None
                for child in children.values
            ]
            if (present := np.array(ours)[children.codes] & link.has(CHILD_FRAME)).any():
                yield link, self._recipe, present

    def _elements(self, fields: Fields) -> Iterator[tuple[Fields, Recipe, Bools]]:
        """Yield the recipe once or, if its paths have [*], for each index that some message has."""
        recipe = self._recipe
        paths = (recipe.id_field, *recipe.fields)
        repeated = next((path for path in paths if _EACH in path), None)
        if repeated is None:
            yield fields, recipe, fields.intact
            return
        for index in count():
            id_field, *numbers = (path.replace(_EACH, f"[{index}]") for path in paths)
            present = fields.has(repeated.replace(_EACH, f"[{index}]"))
            if not index:  # a message with nothing there is counted, once
                present = fields.intact
            if not present.any():
                return
            yield fields, replace(recipe, id_field=id_field, fields=tuple(numbers)), present

    def _sensors(self, fields: Fields, id_field: str, topic: Ints, present: Bools) -> Ints:
        """Return each message's sensor, or -1."""
        if not id_field:
            return np.array(self._only_sensor, np.int64)[topic]
        ids, skips, found = fields.labels(id_field), self._around.skips, []
        pairs, which = np.unique(topic * len(ids.values) + ids.codes, return_inverse=True)
        counts = np.bincount(which[present], minlength=len(pairs))
        for pair, n in zip(pairs.tolist(), counts.tolist(), strict=True):
            tap, name = (
                self._taps[pair // len(ids.values)],
                bare(ids.values[pair % len(ids.values)]),
            )
            found.append(tap.sensors.get(name, -1))
            if not tap.known_ids or name in tap.known_ids:
                continue
            if name:
                stranger = f"no sensor has the id {name[:100]!r}; add one, or set a sensor's id"
                skips.count("unknown_sensor", tap.topic, n, stranger)
            else:
                missing = f"the message has nothing at {id_field!r}; check id_field"
                skips.count("missing_field", tap.topic, n, missing)
        return np.array(found, np.int64)[which]

    def _refuse_zero_stamps(self, sheet: Sheet, zero: Bools) -> None:
        """One stamp of 0 may begin a simulation. A second shows a driver that sets none."""
        if (zero := zero & sheet.kept).any():
            sensors, counts = np.unique(sheet.sensor[zero], return_counts=True)
            again = (counts > 1) | np.isin(sensors, list(self._stamped_zero))
            self._stamped_zero.update(sensors.tolist())
            sheet.refuse(zero & np.isin(sheet.sensor, sensors[again]), "stamp_behind", _ZERO_STAMPS)

    def _parts(self, sheet: Sheet) -> list[Part]:
        recipe = sheet.recipe
        if set(self._wanted) - set(recipe.components) - set(self._offered):
            sheet.refuse(sheet.kept, "wrong_type", _NO_HEADING)
            return []
        if recipe.fields:
            return [Numbers(recipe.fields, recipe.components)]
        try:
            return parts_for(self._type_name, self._wanted)
        except LookupError as error:
            sheet.refuse(sheet.kept, "wrong_type", str(error))
            return []

    def _read(self, sheet: Sheet, parts: list[Part], stamp: Ints) -> Track:
        values = Quantities.side_by_side([part.read(sheet) for part in parts]).only(self._wanted)
        sheet.refuse(not_finite(np.where(values.absent, 0.0, values.value)), "non_finite")
        track = Track(sheet.sensor, stamp, values, np.arange(len(stamp)))
        if not sheet.kept.all():
            track = track.at(np.flatnonzero(sheet.kept))
        if self._recipe.relative:
            mount = None
            if self._around.is_spatial and "x" in self._offered and sheet.wants(ANGLES):
                mount = sheet.on_body(CHILD_FRAME).rotation[track.row]
            rebased = self._around.origins.rebased(track.sensor, track.values, mount)
            return track._replace(values=rebased.only(self._recipe.components))
        if self._differencer is None:
            return track
        track = self._differencer.velocities(track)
        return track._replace(values=as_fused(track.values, self._recipe.components))

    def _with_values(self, track: Track) -> Track:
        values, skips, names = track.values, self._around.skips, self._around.network.names
        values.value[values.absent] = 0.0
        empty, spoilt = values.absent.all(axis=1), not_finite(values.value)
        if not (empty.any() or spoilt.any()):
            return track
        skips.count_each("unavailable", names, track.sensor[empty])
        skips.count_each("non_finite", names, track.sensor[spoilt])
        return track.at(np.flatnonzero(~(empty | spoilt)))

    def _with_noise(self, track: Track) -> Readings:
        """Choose between each message's covariance and the configured one."""
        network, sensor, values = self._around.network, track.sensor, track.values
        size, configured = len(values.names), network.has_noise[sensor]
        value = np.zeros((len(sensor), network.width))
        value[:, :size] = values.value
        own = ~configured | (self._recipe.covariance in {"message", "learnt"})
        if own.any():
            is_learnt = self._recipe.covariance == "learnt"
            values = (self._blanks.learnt if is_learnt else self._blanks.filled)(sensor, values)
            own &= is_sound(values.covariance, values.absent)
        partial = configured & ~own & values.absent.any(axis=1)
        if not (own.any() or partial.any()):
            return Readings(track.stamp, sensor, value)
        chosen = np.where(own[:, None, None], values.covariance, np.nan)
        entry = network.entry[sensor]
        for each in set(entry[partial].tolist()):
            chosen[partial & (entry == each)] = network.layouts[each].covariance
        covariance = np.zeros((len(sensor), network.width, network.width))
        covariance[:, :size, :size] = for_the_core(chosen, values.absent)
        covariance[~(own | partial), 0, 0] = np.nan
        return Readings(track.stamp, sensor, value, covariance)
