"""What pacmarket writes, and reads back."""
