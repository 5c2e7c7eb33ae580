"""The node that scores a simulation under `ros2 launch`, and writes its report."""
