"""The fixed-design wild bootstrap (Gonçalves and Kilian 2007)."""

from varboot._bootstrap.resamplers import FixedResampler, Resampler
from varboot._bootstrap.schemes.wild import Wild
from varboot._model import Parameters, Regression


class FixedWild(Wild):
    name, words = "fixed-wild", f"{Wild.words}, on the observed regressors"
    simulates = makes_trials = False

    def resampler(self, regression: Regression, model: Parameters, source: Regression) -> Resampler:
        return FixedResampler(regression, self.shocks(regression))
