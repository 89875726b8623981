"""The operations console: the admin site, its menu, and the pages that staff run the day from."""
