from documents.problems import Refused


class Conflict(Refused):
    """The request is well formed, but clashes with what the books already hold."""
