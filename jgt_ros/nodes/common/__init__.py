"""What the nodes share: start-up, parameters, subscriptions, tf and diagnostics."""
