"""Policies that choose the channels of each beam."""
