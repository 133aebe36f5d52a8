"""Policies that choose which users share a beam."""
