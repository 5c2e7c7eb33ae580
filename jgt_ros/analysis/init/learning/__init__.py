"""What is normal for a recording's sensors, learnt by running the estimator over its sample."""

from jgt_ros.analysis.init.learning.budgets import Budgets, learn
from jgt_ros.analysis.init.learning.steps import coarse_among, while_alive
from jgt_ros.analysis.init.learning.trial import Candidate

__all__ = ["Budgets", "Candidate", "coarse_among", "learn", "while_alive"]
