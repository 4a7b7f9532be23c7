"""Sets of partial valuations: a container, like `dd`, that knows nothing of levels."""
