"""Speed and memory beside the peers. `make bench` runs them; docs/benchmarks.md has the figures."""
