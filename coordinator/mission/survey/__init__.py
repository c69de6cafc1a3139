"""How the field stands: its links, and where every block's bytes are."""
