"""The one loop that takes designs from an optimizer to a simulator and back."""
