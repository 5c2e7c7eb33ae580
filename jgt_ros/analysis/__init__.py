"""Replay, its scores, its result files and its report."""
