"""The shield as a Gymnasium wrapper."""
