"""Which clock the stamps are on, whose is off, and what stands in for a missing stamp."""
