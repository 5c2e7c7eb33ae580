"""Random robots with one fault each: who is blamed, how soon, and what the fault costs."""
