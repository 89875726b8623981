"""A broker's statements: one source of rows for the portal, console, API and command."""
