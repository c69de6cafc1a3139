"""Choosing a reference for each block, from what each pair of blocks saves."""
