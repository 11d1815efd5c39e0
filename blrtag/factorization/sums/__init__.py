"""What can be factorized: a M + S, and its transposes."""
