"""The multiple travelling salesman walks problem."""
