"""What decides: the planners and the mission."""
