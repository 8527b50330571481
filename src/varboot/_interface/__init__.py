"""What users call: processes, fits, batches and repeated studies."""
