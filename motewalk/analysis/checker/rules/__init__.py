"""The rules that a run must keep: one module for each, or for each part of one."""
