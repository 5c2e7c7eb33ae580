"""Small simulated configs."""

from jgt_ros.config import parse_config

LINE = {"type": "constant_velocity", "axes": ["x"], "accel_std": 0.1}


def simulated(sensors=None, model=LINE, simulation=None, **settings):
    """Return a config with no adversary, unless `simulation` asks for one."""
    return parse_config(
        {
            "model": model,
            "sensors": sensors or {"s": {"count": 10, "measures": ["x"], "std": 1.0}},
            "simulation": {"attack_probability": 0.0, **(simulation or {})},
            **settings,
        }
    )
