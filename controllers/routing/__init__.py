"""Policies that choose the satellite of each beam."""
