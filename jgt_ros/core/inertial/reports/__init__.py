"""What is said about the sensors of an inertial network."""
