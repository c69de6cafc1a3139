"""The rules that every kind of control shares. They are pure: no I/O, no clock and no messages."""
