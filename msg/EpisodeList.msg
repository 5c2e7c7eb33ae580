# Lasting faults as parallel arrays, since a cut cable can start thousands at once.
# The kind decides what `size` means.

# Reading minus truth.
uint8 OFFSET=0
# Growth of the offset per second.
uint8 DRIFT=1
# Standard deviation.
uint8 NOISY=2
# The value that it repeats.
uint8 STUCK=3
# Root mean square error of the bad readings.
uint8 INTERMITTENT=4
# Seconds without a reading.
uint8 SILENT=5
# The std to configure. Advice, not a fault.
uint8 MISTUNED=6
# The disagreement. It cannot be told who is wrong.
uint8 CONFLICT=7

# The `end_ns` of an episode that still lasts.
int64 LASTING=9223372036854775807

# A later record with the same id replaces an earlier one.
uint64[] id
string[] sensor
uint8[] kind
int64[] start_ns
int64[] detected_ns
int64[] end_ns
float64[] size
string[] unit
string[] component

# The other sides of conflicts, one after the other: other_count[i] names for episode i.
# A conflict with none is with the motion model.
uint32[] other_count
string[] others
