"""Types."""

from typing import Literal

SchemeName = Literal[
    "residual",
    "gaussian",
    "wild",
    "fixed-wild",
    "pairs",
    "block",
    "backward",
    "robust",
]
Bias = Literal["auto", "none", "pope", "pope-each", "bootstrap"]
Weights = Literal["rademacher", "mammen", "gaussian"]
Initial = Literal["first", "block"]
Rescale = Literal["dof", "stine", "none"]
