"""The ways of judging readings, behind one protocol."""

from jgt_ros.core.isolation.anatomy import Anatomy
from jgt_ros.core.methods.adaptive import Adaptive
from jgt_ros.core.methods.base import Context, Method, Outcome, PredictionTest
from jgt_ros.core.methods.baselines import OneByOne, TrustAll
from jgt_ros.core.methods.isolating import Isolating
from jgt_ros.core.methods.navigating import Navigating
from jgt_ros.core.methods.paper import Paper
from jgt_ros.core.methods.screening import Screening
from jgt_ros.core.models import InertialModel
from jgt_ros.core.options import MethodName

METHODS: dict[MethodName, type[Method]] = {
    "adaptive": Adaptive,
    "paper": Paper,
    "one_by_one": OneByOne,
    "none": TrustAll,
}


def method_for(context: Context) -> Method:
    """Return the chosen method. `adaptive` votes among peers, and isolates on a robot."""
    chosen = METHODS[context.options.method]
    if isinstance(context.network.model, InertialModel):
        test = None if chosen is Adaptive else chosen(context)
        return Screening(context, test) if isinstance(test, PredictionTest) else Navigating(context)
    is_robot = chosen is Adaptive and Anatomy.fits(context.network)
    return Isolating(context) if is_robot else chosen(context)


def trusting(method: Method, context: Context) -> Method:
    """Return the method `none`, which goes on from where another one is."""
    if not isinstance(method, Navigating):
        raise TypeError("only an inertial filter can be taken over")
    successor = Screening(context, TrustAll(context))
    successor.take_over(method)
    return successor


__all__ = ["METHODS", "Context", "Method", "Outcome", "method_for", "trusting"]
