"""The simulator node: it plays the target, the sensors and the adversary."""
