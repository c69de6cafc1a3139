"""Undoing earlier work: fetching blocks home, and freeing copies that are not needed."""
