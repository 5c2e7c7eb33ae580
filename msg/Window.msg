# K cycles of tests, from fusion to decoder. Self-contained: a decoder needs nothing else.
std_msgs/Header header

# Counts up from 0 in each run of the fusion node, so that a gap shows a lost window.
uint64 index
string method
uint64 seed
int64[] cycle_ends_ns
uint64 reading_count
uint64 test_count

# The readings judged faulty; all readings if there are tests to decode.
ReadingList listed

# The pools, if they need decoding (else row_starts is empty): test t holds the listed readings
# columns[row_starts[t]:row_starts[t + 1]]. `positive` is 1 where it failed.
uint32[] row_starts
uint32[] columns
uint8[] positive
float64 slack_weight

# Those that last, and those that ended in this window.
EpisodeList episodes
