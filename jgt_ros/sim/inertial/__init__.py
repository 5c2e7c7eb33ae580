"""The simulator for the inertial model: the true flight, and the yardstick for its estimate."""
