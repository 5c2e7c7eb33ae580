"""The folder of results, with a module for each file format."""
