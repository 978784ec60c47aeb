"""Certifiers decide whether a stop is safe: by the paper's LPs, or by their planar form."""
