"""The official bulletin: compiled once by each close, and public."""
