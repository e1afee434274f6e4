"""How long work reports on itself."""

from collections.abc import Callable

Progress = Callable[[int, int, str], None]  # steps done, steps in all, and what is next
