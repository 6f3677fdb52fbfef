"""The adapter for LS-DYNA, and the reader of its time histories."""
