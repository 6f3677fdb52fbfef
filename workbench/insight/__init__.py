"""What the runs say of designs that were not run: sensitivities and predictions."""
