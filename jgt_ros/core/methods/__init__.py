"""The ways of judging readings, behind one protocol."""

from jgt_ros.core.methods.adaptive import Adaptive
from jgt_ros.core.methods.base import Context, Method, Outcome
from jgt_ros.core.methods.baselines import OneByOne, TrustAll
from jgt_ros.core.methods.paper import Paper
from jgt_ros.core.options import MethodName

METHODS: dict[MethodName, type[Method]] = {
    "adaptive": Adaptive,
    "paper": Paper,
    "one_by_one": OneByOne,
    "none": TrustAll,
}

__all__ = ["METHODS", "Context", "Method", "Outcome"]
