"""The list of doubts, and the page of each."""
