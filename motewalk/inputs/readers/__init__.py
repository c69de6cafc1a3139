"""Readers of users' files. All take their bytes and text from `files`, and their rows from `tables`."""

import os

# Arrow's own allocator reserves 1 GB of address space, which a `ulimit -v` counts. Only this variable
# changes the allocator for all of Arrow, and it must be set before pyarrow is imported.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
