"""Rechecks an outcome against the samples. It shares no logic with the learners."""
