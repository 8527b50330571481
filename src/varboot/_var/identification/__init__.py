"""How reduced-form innovations u are split into shocks e, by u = B e."""
