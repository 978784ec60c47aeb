"""The worlds behind Gymnasium's interfaces."""
