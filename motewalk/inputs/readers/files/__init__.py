"""A user's file as bytes and text: packed, in an archive, in any encoding, or in a format that is refused."""
