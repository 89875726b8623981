"""Going live: the exchange's identity, the parallel run, and the checklist that leads through them."""
