"""For a new user: what is bundled, files to start from, and the check of a policy."""
