"""What a node holds: its flash, the forms that blocks take there, and the account of its RAM."""
