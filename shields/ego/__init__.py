"""The ego car: its body, its path, and the dynamics that environments and certifiers share."""
