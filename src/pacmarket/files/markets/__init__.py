"""From the tables of players, goods and pools to a market."""
