"""Format 3: the `State` of results, in files that `save` writes and in pickles."""
