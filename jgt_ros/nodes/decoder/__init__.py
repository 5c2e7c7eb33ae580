"""The decoder node: windows in, fault reports out."""
