"""The mathematics: models, filter, tests, methods, decoder and sensor health. Free of ROS."""
