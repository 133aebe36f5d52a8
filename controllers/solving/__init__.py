"""The one door to the LP and MILP solvers."""
