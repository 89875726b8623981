"""The stages of the close of day that work on cases, in the order they run."""
