"""What knows nothing of VARs: checks, labels, inner loops, input and display."""
