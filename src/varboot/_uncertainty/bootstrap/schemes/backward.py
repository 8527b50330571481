"""The backward bootstrap (Kim 1999), whose samples all end in the data's last rows."""

from varboot._core.base import MethodWarning, warn
from varboot._uncertainty.bootstrap.schemes.residual import Residual
from varboot._var.model import Regression
from varboot._var.model.regression import agreed


class Backward(Residual):
    name, words = "backward", "residuals redrawn independently, back in time from the last rows"
    draws_dates = makes_trials = splits = runs_forward = False

    def check(self, regression: Regression) -> None:
        design = regression.design
        tied = design.terms.exog_names or design.kept is not None or self.initial == "block"
        if tied or not design.estimator.ordinary:
            raise ValueError(
                f"{self} runs back from the last p rows, so it takes neither exog, zeros, a rank, "
                "missing values, excluded rows nor initial='block'; use scheme='residual', or fit "
                "with exclude=None if it is the pandemic that was left out"
            )
        if not regression.estimate.stable[0]:
            warn(
                "the backward scheme assumes a stationary model, and this estimate is not",
                MethodWarning,
            )

    def population(self, regression: Regression) -> Regression:
        backward = Regression(regression.design.reversed(), regression.values[:, ::-1].copy())
        if regression.members > 1:
            agreed(backward.estimate.stable)  # as that decides whether its bias is corrected
        return backward
