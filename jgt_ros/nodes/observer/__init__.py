"""The node that listens to a simulated run, so that it can be scored."""

from typing import TYPE_CHECKING

from jgt_ros._exports import on_first_use

if TYPE_CHECKING:
    from jgt_ros.nodes.observer.node import ObserverNode
    from jgt_ros.nodes.observer.session import Session
else:
    __getattr__ = on_first_use(__name__)

__all__ = ["ObserverNode", "Session"]
