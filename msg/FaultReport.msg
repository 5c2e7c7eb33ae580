# The faulty sensors of one window. The stamp is the end of its last cycle.
std_msgs/Header header

# The sensors with a faulty reading in this window.
string[] faulty_sensors
# The first hundred episodes in plain words: "A3: offset +0.42 m since 12:03:11".
string[] findings
# Which readings, at which cycles, and why.
ReadingList faults
# Lasting faults, and those that ended in this window.
EpisodeList episodes

uint64 index
string method
uint64 seed
int64[] cycle_ends_ns
uint64 reading_count
uint64 test_count
# Windows that this decoder has missed since it started.
uint64 windows_dropped
