"""The arithmetic of a bank of filters: compiled, with a twin in numpy."""
