"""Reading people's answers, in whatever layout they come."""
