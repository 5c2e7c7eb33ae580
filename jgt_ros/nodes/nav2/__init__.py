"""What a Nav2 stack asks of a localiser beyond its pose: GPS services and a bond."""
