"""What to ask the players: surveys, follow-ups and spot checks."""
