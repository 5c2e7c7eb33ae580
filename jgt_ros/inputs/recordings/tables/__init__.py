"""Tables of readings, as people and programs save them."""
