"""Finding the sensors among the files and columns of tables."""
