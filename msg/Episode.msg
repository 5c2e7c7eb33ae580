# A lasting fault of one sensor. The kind decides what `size` means.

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

# A later record with the same id replaces an earlier one.
uint64 id
string sensor
uint8 kind
builtin_interfaces/Time start
builtin_interfaces/Time detected
bool ended
builtin_interfaces/Time end
float64 size
string unit
string component
# In a conflict, (some of) the other side. Empty if that is the motion model.
string[] others
# For people: "A3: offset +0.42 m since 12:03:11".
string description
