"""One module for each suite. A module whose name starts with `_` holds what suites share."""
