"""Schemes choose which actions to put to a certifier."""
