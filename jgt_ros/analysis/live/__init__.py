"""What is said about running nodes: statuses, the health table, and a simulation's score."""
