"""Joint beam shaping and user grouping: Pachler (2024), chapter 4."""
