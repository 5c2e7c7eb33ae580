"""Replaying many recordings, on this machine or on a Dask cluster.

Either way each replay runs in a process apart, a `Replayer`. So a recording that crashes, or takes
all the memory, takes neither a Dask worker nor another recording with it.
"""
