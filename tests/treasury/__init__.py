import pytest

pytest.register_assert_rewrite("tests.treasury.conservation", "tests.treasury.simulated_mistakes")
