"""The inertial model: real drives beside gtsam, and three fast IMUs live."""
