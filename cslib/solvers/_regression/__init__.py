"""Extras that no paper needs: `recover`, `posterior`, `lasso` and `total_variation`."""
