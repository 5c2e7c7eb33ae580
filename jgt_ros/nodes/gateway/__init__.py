"""The gateway node: one host's topics in, one batch for each cycle out."""
