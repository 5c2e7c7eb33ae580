"""Wakes a node at deadlines on its own clock, simulated or not."""

from __future__ import annotations

from collections.abc import Callable

from rclpy.clock import Clock, ClockType, JumpThreshold
from rclpy.duration import Duration
from rclpy.node import Node

from jgt_ros.core.arrays import SECOND

LONGEST_SLEEP = SECOND // 10
"""Wall time. Chores go on while no deadline is near, and while simulated time stands still."""

_SHORTEST_SLEEP = 20_000


class Alarm:
    """Calls `ring(now)`, which returns the next deadline, or None if there is none yet.

    The call queues up behind the messages that had arrived by `now`. So a node that has fallen
    behind first hears its backlog, and does not take those readings for late.
    """

    def __init__(self, node: Node, ring: Callable[[int], int | None]) -> None:
        self._node, self._ring, self._clock = node, ring, node.get_clock()
        self._deadline: int | None = None
        self._queued = self._closed = False
        self._last = 0
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(LONGEST_SLEEP / SECOND, self._queue, clock=steady)
        any_step = JumpThreshold(
            min_forward=Duration(nanoseconds=1), min_backward=Duration(nanoseconds=-1)
        )
        self._steps = self._clock.create_jump_callback(any_step, post_callback=self._on_clock)

    def close(self) -> None:
        """Ring no more."""
        self._closed = True
        self._steps.unregister()
        self._node.destroy_timer(self._timer)

    def _on_clock(self, _step: object) -> None:
        now = self._clock.now().nanoseconds
        if self._deadline is None or not self._last <= now < self._deadline:
            self._queue()

    def _queue(self) -> None:
        if not self._queued and (executor := self._node.executor):
            self._queued = True
            executor.create_task(self._fire, self._clock.now().nanoseconds)

    def _fire(self, now: int) -> None:
        self._queued = False
        if self._closed:
            return
        self._last, self._deadline = now, self._ring(now)
        sleep = LONGEST_SLEEP
        if self._deadline is not None:
            left = self._deadline - self._clock.now().nanoseconds
            if left <= 0:
                self._queue()
            # Waking early must leave the chores time to finish before the deadline.
            elif left < 1.5 * LONGEST_SLEEP and not self._clock.ros_time_is_active:
                sleep = max(left, _SHORTEST_SLEEP)
        self._timer.timer_period_ns = sleep
        self._timer.reset()
