"""Markets, rules, samples, answers and outcomes: frozen data with no I/O."""
