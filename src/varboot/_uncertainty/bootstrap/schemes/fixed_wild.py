"""The fixed-design wild bootstrap (Gonçalves and Kilian 2007)."""

from varboot._uncertainty.bootstrap.schemes.wild import Wild


class FixedWild(Wild):
    name, words = "fixed-wild", f"{Wild.words}, on the observed regressors"
    simulates = makes_trials = False
