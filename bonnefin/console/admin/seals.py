"""The list of seals."""
