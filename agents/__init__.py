"""Driving policies, training, benchmarks and the `apro` command."""
