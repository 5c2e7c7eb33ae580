"""The largest config that is accepted. Each limit is far above real use."""

MAX_FILE_BYTES = 16 * 2**20
MAX_NESTING = 20
MAX_VALUES = 1_000_000
"""Keys and values of one file, each alias counted as what it stands for."""
MAX_SENSORS = 2_000_000
MAX_STATES = 64
