"""Everything that is worded or drawn for people."""
