"""The REST API. An endpoint is a subclass of `base.Endpoint` with a line in `urls`."""
