"""The change feed: what has changed in one broker's business since it last asked."""
