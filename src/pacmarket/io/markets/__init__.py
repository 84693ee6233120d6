"""Reading a market from the tables of players, goods, pools and rules."""
