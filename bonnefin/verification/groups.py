from collections.abc import Iterator


def faults() -> Iterator[str]:
    yield from ()
