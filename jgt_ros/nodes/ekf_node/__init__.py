"""The fusion node under the names, parameters and services of robot_localization."""
