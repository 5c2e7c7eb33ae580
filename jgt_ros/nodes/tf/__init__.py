"""Transforms: the mounts that come in, and the estimate that goes out."""
