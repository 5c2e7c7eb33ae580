"""The node that listens to a simulated run, so that it can be scored."""
