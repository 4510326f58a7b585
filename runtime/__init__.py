"""What every part of a job shares: errors, files, the budget, the cache, progress and workers."""

import time

LOADED_AT = time.time()
"""A source file that has changed since then may differ from the code that runs."""
