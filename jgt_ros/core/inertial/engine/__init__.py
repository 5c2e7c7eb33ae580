"""The arithmetic of one inertial filter: compiled, with a twin in numpy."""
