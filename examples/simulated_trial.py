"""Play a shipped scenario to two methods, with no ROS, and compare their scores."""

import numpy as np

from jgt_ros.config import load_config, shipped_config
from jgt_ros.sim import run_trial

config = load_config(shipped_config("scenarios/colluding_ramp"))
trial = run_trial(config, ["adaptive", "one_by_one"])
for method, attempt in trial.attempts.items():
    score = attempt.score.summary()
    error = np.sqrt(np.mean((attempt.estimates - trial.truth)[:, 0] ** 2))
    print(
        f"{method}: named {score['named']} of {score['lasting_faults']} faulty sensors, "
        f"blamed {score['wrongly_named'] or 'no healthy one'}, error {error:.2f} m"
    )
