"""Gateway routing by optimisation: Pachler (2024), chapter 6."""
