"""What every layer uses: array types, argument checks, labels, threads and warnings."""
