"""Off-market sales, clearing sessions and the bulletin."""
