"""The stages of `adaptive`: screen the readings, gather evidence, explain it, and keep health."""
