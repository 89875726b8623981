"""The pages of the portal. Each view is wrapped in `shell.broker_page`."""
