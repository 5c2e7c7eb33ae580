# Readings and what became of them, as parallel arrays. From OUTLIER on, a reading is faulty.
uint8 USED=0
uint8 UNUSED=1
uint8 EXCLUDED=2
uint8 OUTLIER=3
uint8 QUARANTINED=4
uint8 CONFLICT=5
uint8 DECODED=6

# The sensors that occur here, each once.
string[] names
# Indices into `names`.
uint32[] sensor
int64[] stamp_ns
# Indices into the enclosing message's `cycle_ends_ns`.
uint16[] cycle
uint8[] verdict
