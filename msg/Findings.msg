# What has been learnt of the sensors: their calibration, and the causes of their faults.
# One for each Window, with the same stamp and index.
std_msgs/Header header
uint64 index

# Ordinary errors beyond what the config states, as parallel arrays. They are no faults.
# The sensor and the component are empty for an error that all ranges share.
string[] sensor
string[] component
# Such as bias, scale, latency or range_offset. Ignore names that you do not know.
string[] name
float64[] value
float64[] std
# Empty for a share.
string[] unit

# The episodes of this window that look like a known mistake, as parallel arrays.
# The ids are those of EpisodeList. An episode is listed for the last time when it has ended.
uint64[] episode_id
string[] episode_sensor
string[] cause
string[] remedy
