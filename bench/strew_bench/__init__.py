"""The benchmark of strew."""
