# The full estimate, once per cycle. The stamp is the cycle's end; the frame is the world frame.
std_msgs/Header header

string[] state_names
float64[] state
# Row by row.
float64[] covariance
# False until the first readings have fixed the state.
bool initialised

# Of this cycle.
uint32 readings
uint32 readings_used
uint32 tests

# How often the estimate has been moved rather than filtered, and the latest such move.
uint32 resets
builtin_interfaces/Time reset_stamp
string reset_cause
float64[] reset_shift

# Set as `seed` in the config to replay this run.
uint64 seed
