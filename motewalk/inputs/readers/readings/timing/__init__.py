"""Which columns of readings give the time, and when each row was taken."""
