"""The node that listens to a simulated run, so that `jgt sim` can score it."""
