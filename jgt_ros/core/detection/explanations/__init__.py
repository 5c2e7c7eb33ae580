"""The accounts of why readings and estimate disagree, in the order in which they are tried."""

from jgt_ros.core.detection.explanations.base import Account, Explanation, Setting, Situation
from jgt_ros.core.detection.explanations.jump import Jump
from jgt_ros.core.detection.explanations.lone_sensor import LoneSensor
from jgt_ros.core.detection.explanations.manoeuvre import Manoeuvre
from jgt_ros.core.detection.explanations.minority import Minority
from jgt_ros.core.detection.explanations.mirror import Mirror
from jgt_ros.core.detection.explanations.recovery import Recovery
from jgt_ros.core.detection.explanations.shape import Shape
from jgt_ros.core.detection.explanations.shared_error import SharedError
from jgt_ros.core.detection.explanations.slip import Slip
from jgt_ros.core.detection.explanations.wrong_std import WrongStd

# Whatever blames nobody comes first.
EXPLANATIONS: list[type[Explanation]] = [
    SharedError,
    Jump,
    Mirror,
    LoneSensor,
    Manoeuvre,
    WrongStd,
    Slip,
    Minority,
    Shape,
    Recovery,
]

__all__ = ["EXPLANATIONS", "Account", "Explanation", "Setting", "Situation"]
