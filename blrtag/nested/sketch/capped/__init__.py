"""The best matrix under a cap that binds: the ranks are cut to fit the probes."""
