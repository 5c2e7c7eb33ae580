"""The Kalman filter: its sums, its start, and the state that most sensors agree on."""
