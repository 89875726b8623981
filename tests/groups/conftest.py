from tests.controls.conftest import people  # noqa: F401
