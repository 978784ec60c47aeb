"""Measuring a car from a recording of it."""
