"""The standing of each IMU, by its own samples and by its peers."""

from __future__ import annotations

import numpy as np

from jgt_ros.core.arrays import LONG_AGO, SECOND, Floats
from jgt_ros.core.findings import Cause, Kind
from jgt_ros.core.inertial.anatomy import Anatomy
from jgt_ros.core.inertial.changes import JOLT, SLIGHT
from jgt_ros.core.inertial.feed import Feed
from jgt_ros.core.inertial.reports.peers import Peers
from jgt_ros.core.inertial.reports.samples import Samples
from jgt_ros.core.inertial.tape import Block
from jgt_ros.core.models.inertial import GRAVITY
from jgt_ros.core.records.episodes import Finding

_CONFIRMED, _MENDED = 2, 8  # blocks
_HEAVY = np.array([0.5] * 3 + [3.0] * 3)  # vibration
_NOISIER, _NOISY = 15.0, np.array([0.02] * 3 + [0.5] * 3)  # times the peers' noise, and per √Hz
_WEIGHTLESS = 0.3 * GRAVITY
_SHAKEN = Cause("it shakes too hard to measure well", "mount it on dampers, or balance the rotors")
_SATURATED = Cause(
    "it is at the end of its range", "set a wider range in its driver, or damp its mount"
)
_IN_G = Cause(
    "it reports g for m/s²", f"mend the driver, or set scale: {1 / GRAVITY:.4f} for ax, ay and az"
)
_NO_GRAVITY = Cause("it reports no gravity", "have the driver leave gravity in, as REP 145 asks")


class Streak:
    """A finding that counts once it has lasted, and ends once it has long been absent."""

    def __init__(self) -> None:
        self.finding: Finding | None = None
        self.start = self.last = self._for = self._against = 0
        self._size = 0.0

    @property
    def is_mending(self) -> bool:
        """Whether the latest block did not have it."""
        return self._against > 0

    def note(self, finding: Finding | None, block: Block) -> None:
        """Take one block."""
        if finding and self._for == 1 and self._size * finding.size < 0:
            self._size, self._against = 0.0, 0  # a clock's skew gives back what it took
        elif finding:
            self._size = finding.size
            self.start = self.start if self._for else block.start
            self._for, self._against, self.last = self._for + 1, 0, block.end
            self.finding = finding if self._for >= _CONFIRMED else None
        elif self._for:
            self._against += 1
            if self._against >= (_MENDED if self.finding else _CONFIRMED):
                self.finding, self._for = None, 0


class ImuWatch:
    """Sets each IMU's noise and bias in the feed, and mutes one that the others can replace."""

    def __init__(self, anatomy: Anatomy, feed: Feed, *, mutes: bool) -> None:
        self.mutes = mutes
        self._anatomy, self._feed, count = anatomy, feed, len(anatomy.imus)
        self.samples = [Samples() for _ in range(count)]
        self.peers = Peers(count)
        self.faults = [Streak() for _ in range(count)]
        self.shaking = [Streak() for _ in range(count)]
        self.dispute = Streak()
        """Of the only two that are in use."""
        self.in_use = list(range(count))
        self.jolt_price = JOLT
        self._has_felt_gravity = [False] * count
        self._shaken_at = LONG_AGO

    @property
    def agreeing(self) -> int:
        """How many IMUs agree on the motion."""
        return len(self.in_use) - bool(self.dispute.finding)

    @property
    def is_frozen(self) -> bool:
        """Whether an IMU in use repeats itself."""
        return any(self.samples[k].frozen.any() for k in self.in_use)

    @property
    def force(self) -> Floats:
        """The mean specific force of the latest block."""
        return self.samples[self.in_use[0] if self.in_use else 0].mean[3:]

    def revise(self, block: Block) -> None:
        """Take a block, whose samples the feed has kept."""
        imus, heard = self._feed.imus, []
        for k, (values, interval) in self._feed.drain_samples().items():
            samples = self.samples[k]
            samples.take(values, interval)
            heard.append(k)
            imus["usual_pause"][k], imus["longest_pause"][k] = (
                2.5 * interval,
                max(5 * interval, 0.15),
            )
            if samples.density is not None:
                imus["density"][k] = np.maximum(samples.density, self._anatomy.model.imu_noise**2)
            if samples.clipped.any():
                self._shaken_at = block.end
            self.shaking[k].note(self._shaking(k), block)
        if not block.stretch.motions["covered"].any(axis=1).all():
            self._shaken_at = block.end
        self.jolt_price = SLIGHT if block.end - self._shaken_at < 4 * SECOND else JOLT
        findings = {k: self._by_itself(k, heard) for k in heard}
        if len(self.samples) > 1:
            self._compare(block, findings)
        for k, finding in findings.items():
            self.faults[k].note(finding, block)
        if self.mutes:
            self._mute(findings)

    def _finding(
        self, k: int, kind: Kind, sizes: Floats, axis: int, cause: Cause | None = None
    ) -> Finding:
        record = self._feed.imus[k]
        size = float(sizes[axis] * abs(record["scale"][axis]))
        return Finding(kind, size, int(record["column"][axis]), cause=cause)

    def _shaking(self, k: int) -> Finding | None:
        vibration = self.samples[k].vibration
        axis = int((ratio := vibration / _HEAVY).argmax())
        return (
            self._finding(k, Kind.VIBRATION, vibration, axis, _SHAKEN) if ratio[axis] > 1 else None
        )

    def _by_itself(self, k: int, heard: list[int]) -> Finding | None:
        samples, others = self.samples[k], [self.samples[j] for j in heard if j != k]
        if not self._has_felt_gravity[k]:
            force = float(np.linalg.norm(samples.mean[3:]))
            self._has_felt_gravity[k] = force > _WEIGHTLESS
            if force <= _WEIGHTLESS:
                cause = _IN_G if 0.7 < force < 1.5 else _NO_GRAVITY
                return self._finding(k, Kind.OFFSET, np.full(6, force - GRAVITY), 5, cause)
        if samples.clipped.any():
            return self._finding(
                k, Kind.CLIPPING, samples.peak, int(samples.clipped.argmax()), _SATURATED
            )
        if samples.frozen.all():
            return self._finding(k, Kind.STUCK, samples.mean, 0)
        return self._beside(k, others) if others else None

    def _beside(self, k: int, others: list[Samples]) -> Finding | None:
        samples = self.samples[k]
        if (
            is_stuck := samples.frozen & np.any([each.leap > 0 for each in others], axis=0)
        ).sum() > 2:
            return self._finding(k, Kind.STUCK, samples.mean, int(is_stuck.argmax()))
        if samples.density is not None and (
            known := [e.density for e in others if e.density is not None]
        ):
            noise, usual = np.sqrt(samples.density), np.sqrt(np.max(known, axis=0))
            if (ratio := noise / np.maximum(_NOISIER * usual, _NOISY)).max() > 1:
                return self._finding(k, Kind.NOISY, samples.vibration, int(ratio.argmax()))
        return None

    def _compare(self, block: Block, findings: dict[int, Finding | None]) -> None:
        is_voting = np.array(
            [
                k in findings and not (findings[k] or self.faults[k].finding)
                for k in range(len(self.samples))
            ]
        )
        before = self.peers.bias
        ratio = self.peers.compare(
            block.stretch, is_voting, np.array([each.vibration for each in self.samples])
        )
        self._feed.imus["bias"] += (self.peers.bias - before) * self._feed.imus["scale"]
        is_out = ratio.max(axis=1) > 1
        has_majority = 2 * np.count_nonzero(is_voting & ~is_out) > is_voting.sum()
        dispute = None
        for k in np.flatnonzero(is_out).tolist():
            axis, error = int(ratio[k].argmax()), self.peers.deviation[k]
            is_frozen = bool(self.samples[k].frozen[axis])
            kind, sizes = (Kind.STUCK, self.samples[k].mean) if is_frozen else (Kind.OFFSET, error)
            if is_voting.sum() == 2 and is_voting[k]:
                dispute = self._finding(k, Kind.OFFSET, 2 * error, axis)
            elif has_majority and k in findings:
                findings[k] = findings[k] or self._finding(k, kind, sizes, axis)
        self.dispute.note(dispute, block)

    def _mute(self, findings: dict[int, Finding | None]) -> None:
        """Leave out the faulty ones. If all are, those that only clip are better than none."""
        sound = [k for k, each in findings.items() if not (each or self.faults[k].finding)]
        self.in_use = sound or [
            k for k in findings if self._has_felt_gravity[k] and not self.samples[k].frozen.all()
        ]
        for k in findings:
            self._feed.imus["muted"][k] = k not in self.in_use
