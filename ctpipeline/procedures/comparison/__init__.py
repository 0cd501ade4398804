"""What a change to a factory does to its cycle times."""
