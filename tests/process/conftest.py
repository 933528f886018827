"""Makes the helpers in programs.py report failed assertions in full."""
import pytest

pytest.register_assert_rewrite("tests.process.programs")
