"""The settings, declared once: validation, ROS parameters and the reference follow from them."""
