"""What `solve` and `schedule` return, as plain data."""
