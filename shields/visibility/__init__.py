"""What the sensor sees, and the hidden sets that follow from it."""
