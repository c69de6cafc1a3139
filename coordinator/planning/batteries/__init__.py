"""Walks and flows that no battery runs out on."""
