"""What the nodes share: start-up, parameters, subscriptions, messages and diagnostics."""
