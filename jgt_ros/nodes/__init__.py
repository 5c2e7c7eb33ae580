"""The ROS 2 nodes: wiring only. No other package imports rclpy or generated messages."""
