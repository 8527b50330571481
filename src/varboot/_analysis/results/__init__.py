"""What users get back: estimates, bands and tests."""
