"""Policies that are other programs, named as "exec:COMMAND"."""
