"""The machine's threads and memory."""
