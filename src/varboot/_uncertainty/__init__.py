"""How far an estimate may be from the truth: the delta method, the bootstrap and bands."""
