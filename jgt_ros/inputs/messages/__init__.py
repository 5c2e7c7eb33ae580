"""From ROS messages, serialised or not, to components in the model's frames."""
