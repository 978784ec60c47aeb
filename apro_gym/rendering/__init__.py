"""Pictures of a world. Nothing here is imported until something is drawn."""
