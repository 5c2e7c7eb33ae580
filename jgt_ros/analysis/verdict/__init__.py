"""What is concluded about a run: who was in trouble, and what to change."""
