"""Policies that choose which candidate sites become stations."""
