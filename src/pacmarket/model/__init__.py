"""Markets, samples and outcomes: frozen data with no I/O."""
