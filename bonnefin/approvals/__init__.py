"""Four eyes: what can be proposed, what it would do, and the decision of a second person."""
