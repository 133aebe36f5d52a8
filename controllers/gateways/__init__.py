"""Policies that choose which station talks to which satellite."""
