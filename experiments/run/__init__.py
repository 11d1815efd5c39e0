"""One run, from its settings to its results. The code hash covers every file here."""
