"""What users get with no option given, beside what the last release gave them."""
