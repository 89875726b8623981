"""The post-trade rules as pure Python: no Django, no clock, no database."""
