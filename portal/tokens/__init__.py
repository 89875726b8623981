"""API tokens: issuing, revoking and counting their use."""
