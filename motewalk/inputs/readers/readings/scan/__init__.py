"""From the rows of a file of readings to its headings and columns."""
