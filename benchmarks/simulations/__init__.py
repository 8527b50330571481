"""The coverage of bands and the size of tests, on designs like users' data."""
