"""Batches: one model fitted to many data sets, with every result computed for all of them."""
