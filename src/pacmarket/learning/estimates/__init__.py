"""Fitting values to answers. An estimate steers the search, and proves nothing."""
