"""What the bank tells people: episodes and their causes, verdicts on readings, and calibration."""
