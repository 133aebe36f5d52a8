"""The declarations of the figures, and the accounts that work them out from the events and the rates."""
