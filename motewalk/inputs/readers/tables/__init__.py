"""Tables in text and workbooks: their rows, and what their headings and cells mean."""
