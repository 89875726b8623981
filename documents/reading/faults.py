"""The two ways in which reading fails. Both end in `Problems`; neither leaves this package."""


class BadCell(Exception):
    """A value that cannot be used. Its text is the cause, and reading goes on."""


class BadFile(Exception):
    """A fault after which no further row can be trusted."""

    def __init__(self, cause: str, line: int = 0, column: str = "", value: object = "") -> None:
        super().__init__(cause)
        self.cause, self.line, self.column, self.value = cause, line, column, value
