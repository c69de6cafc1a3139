"""What the walks must save, their directions, and the search of `joint` for better ones."""
