# How far off the estimate can be, even if one sensor is wrong and not yet caught.
# One for each Estimate, with the same header.
std_msgs/Header header

# A horizontal radius round the estimate, in metres. NaN if the model has no position.
float64 position_bound
# diagnostics.position_limit; infinite if none is set.
float64 position_limit
# Whether the state is initialised, and position_bound is within position_limit.
bool within_limit

# Bounds of single states, such as z or yaw, in their own units, for a model that gives any.
string[] state_names
float64[] state_bounds
