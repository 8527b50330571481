"""The pairs bootstrap (Gonçalves and Kilian 2007), which is valid where the fixed-wild one is."""

from varboot._uncertainty.bootstrap.resamplers import FixedResampler, Resampler
from varboot._uncertainty.bootstrap.schemes.fixed_wild import FixedWild
from varboot._var.model import Parameters, Regression


class Pairs(FixedWild):
    name, words = "pairs", "whole rows of the regression redrawn"

    def resampler(
        self, regression: Regression, model: Parameters, population: Regression
    ) -> Resampler:
        return FixedResampler(regression, None)
