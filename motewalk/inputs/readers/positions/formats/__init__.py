"""The formats of positions that are no plain table. Each module turns its format into one."""
