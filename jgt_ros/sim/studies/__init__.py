"""Many trials, summed up: the paper's experiment, and every method on every scenario."""
