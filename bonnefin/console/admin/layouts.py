"""The list of saved layouts."""
