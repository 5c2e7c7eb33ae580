"""Finding the sensors among a bag's topics."""
