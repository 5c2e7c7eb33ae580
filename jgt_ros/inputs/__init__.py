"""Messages to readings, readings to cycles. Nodes and replay share all of it."""
