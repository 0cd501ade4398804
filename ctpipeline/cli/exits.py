"""Exit codes. A command returns one, or None when it is done."""

DONE = 0
FAILED = 1
BAD_INPUT = 2
IMPRECISE = 3
