"""The lines of the houses' bank statements: storing each once, and saying what it stands for."""
