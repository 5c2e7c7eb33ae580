"""`jgt replay` on real recordings of sensor networks and of robots."""
