"""What only the root of a part does: it chooses the waves."""
