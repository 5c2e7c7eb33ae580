"""The fusion node: readings in; estimates, windows and diagnostics out."""
