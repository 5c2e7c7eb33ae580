# What the simulator knows, once per cycle. The stamp is the cycle's end.
std_msgs/Header header

string[] state_names
float64[] state
# How many readings it published for this cycle.
uint32 readings
# One entry for each corrupted reading.
string[] attacked_sensors
int64[] attacked_stamp_ns
