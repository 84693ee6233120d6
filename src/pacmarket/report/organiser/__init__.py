"""What organisers read."""
