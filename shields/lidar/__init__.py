"""The shield for a small car with a planar lidar. The real car and its twin both run this."""
