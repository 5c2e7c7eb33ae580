"""What is gathered while a run goes on, for the verdict and the report at its end."""
