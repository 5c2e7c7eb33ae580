"""The fusion node: its lifecycle. What it does while active is in `cycles`."""

from __future__ import annotations

import gc
from collections.abc import Mapping

from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn

from jgt_ros.analysis.live import Level
from jgt_ros.core.errors import JgtError
from jgt_ros.inputs import Pipeline
from jgt_ros.nodes.common import Log, Parameters, run_node
from jgt_ros.nodes.common.diagnostics import DiagnosticsPublisher
from jgt_ros.nodes.common.extension import Extension
from jgt_ros.nodes.fusion.cycles import LiveFusion
from jgt_ros.nodes.nav2 import Bond, Gps


class FusionNode(LifecycleNode):
    """Configure reads the config and starts afresh; activate subscribes and runs the cycles."""

    def __init__(
        self, name: str = "jgt_fusion", defaults: Mapping[str, object] | None = None
    ) -> None:
        super().__init__(name)
        self.log = Log(self)
        self._settings = Parameters(self, defaults)
        self._bond = Bond(self)
        self._diagnostics = DiagnosticsPublisher(self)
        self._fusion: LiveFusion | None = None
        self._failure: Exception | None = None
        self._finalized = False
        # Read at once, so that a bad config ends the process with or without `autostart`.
        self._first_config = self._settings.load()
        self._starting = self._first_config.autostart
        self._settings.locked = False
        if self._starting:
            self.bring_up()
            if self._failure:
                raise self._failure
        self._starting = False
        self.create_timer(1.0, self._report_idle, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def bring_up(self) -> bool:
        """Configure and activate, as far as that is still to do. Returns whether it has started."""
        if self._finalized or (self._fusion and self._fusion.is_running):
            return False
        if not self._fusion:
            self.trigger_configure()
        if self._fusion:
            self.trigger_activate()
        return not self._failure

    def extensions(self, pipeline: Pipeline) -> list[Extension]:
        """Return what the node offers beyond its own topics and services."""
        # In guard mode the localiser is another node, which may have these very names.
        serves_gps = pipeline.config.serve_gps and not pipeline.config.guard
        return [Gps(self, self.log, pipeline)] if serves_gps else []

    def on_configure(self, _state: LifecycleState) -> TransitionCallbackReturn:
        """Load the config, and create the estimator, the publishers and the services."""
        try:
            config = self._first_config if self._starting else self._settings.load()
            self._fusion = LiveFusion(self, config, self._diagnostics, self.log, self.extensions)
        except Exception as error:  # noqa: BLE001  (rclpy would swallow it without a word)
            self._settings.locked = False
            return self._fail("configuring", error)
        self._failure, self._settings.locked = None, True
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, _state: LifecycleState) -> TransitionCallbackReturn:
        """Subscribe to the sensors, and start the cycles."""
        assert self._fusion
        try:
            self._fusion.start()
        except Exception as error:  # noqa: BLE001
            self._fusion.pause()
            return self._fail("activating", error)
        self._failure = None
        self._bond.make()
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, _state: LifecycleState) -> TransitionCallbackReturn:
        """Stop listening and publishing. The state and each sensor's record are kept."""
        assert self._fusion
        self._bond.end()
        self._fusion.pause()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, _state: LifecycleState) -> TransitionCallbackReturn:
        """Forget everything, and let the parameters be set."""
        self._release()
        gc.unfreeze()  # or what the first run held could never be collected
        return TransitionCallbackReturn.SUCCESS

    on_error = on_cleanup

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Clean up for good."""
        self._finalized = True
        return self.on_cleanup(state)

    def destroy_node(self) -> None:
        """Publish the last window, and end."""
        self._release()
        super().destroy_node()

    def _release(self) -> None:
        self._bond.end()
        fusion, self._fusion, self._settings.locked = self._fusion, None, False
        if fusion:
            fusion.close()

    def _fail(self, doing: str, error: Exception) -> TransitionCallbackReturn:
        self._failure = error
        if not self._starting:
            if isinstance(error, JgtError):
                self.log.error(str(error))
            else:
                self.log.unexpected(doing, error)
        return TransitionCallbackReturn.FAILURE

    def _report_idle(self) -> None:
        if self._failure:
            self._diagnostics.publish_summary(Level.ERROR, f"not fusing: {self._failure}")
        elif not (self._fusion and self._fusion.is_running):
            state = (
                "inactive" if self._fusion else "shut down" if self._finalized else "unconfigured"
            )
            self._diagnostics.publish_summary(Level.WARN, f"not fusing: the node is {state}")


def main() -> int:
    """Run the node until SIGINT or SIGTERM."""
    return run_node("fusion", FusionNode)
