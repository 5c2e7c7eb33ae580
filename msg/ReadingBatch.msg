# Many readings as parallel arrays, from a gateway or straight from a driver.
# Values are in the world and body frames already.
std_msgs/Header header

# Who sent it, and a count from 1 that shows lost batches. Both may be left unset.
string source
uint64 sequence
# Readings that the source has had to skip or drop since it started.
uint64 dropped

# Keys of the config's `sensors`.
string[] entries
# For each reading, an index into `entries`. Empty: all are of the first.
uint32[] entry
# For each reading, its sensor's number in an entry with `count`. Empty: all are 0.
uint32[] member
# For each reading. Empty: all have the header's stamp.
int64[] stamp_ns

# `width` numbers for each reading, in the order of its `measures`, padded with zeros.
uint16 width 1
float64[] values
# width * width numbers for each reading. Empty, or NaN first: the configured noise.
# An infinite variance marks an absent component.
float64[] covariances
