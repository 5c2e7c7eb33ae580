"""What is kept about each sensor over time: when it was heard, and its episodes."""
