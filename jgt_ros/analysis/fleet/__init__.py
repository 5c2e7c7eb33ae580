"""`jgt fleet`: every recording under some folders, replayed each by itself, and one page of all.

`search` finds the recordings, `work` replays them, `overview` draws the conclusions, and `run` goes
through the three. A run with nothing new must cost next to nothing, so a library is imported only
where there is work for it.
"""
