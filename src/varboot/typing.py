"""The names of what varboot's functions take, for your own annotations."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, Protocol, TypeAlias, TypedDict

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
    from matplotlib.figure import Figure as Figure
    from pandas import DataFrame as DataFrame
    from xarray import Dataset as Dataset
# These libraries are optional, and are not imported at run time.
else:
    Axes = Figure = DataFrame = Dataset = Any

# The options of a fit

Trend = Literal["n", "c", "ct", "ctt", "rc", "rt"]
Criterion = Literal["aic", "bic", "hq", "fpe"]
Divisor = Literal["dof", "nobs"]
Tightness: TypeAlias = Literal["auto"] | float
CoefficientGroup = Literal["lags", "deterministic", "exog", "alpha", "beta", "gamma"]

# The options of a bootstrap. Each scheme has a file of its name in _uncertainty/bootstrap/schemes.

SchemeName = Literal[
    "auto", "residual", "gaussian", "wild", "fixed-wild", "pairs", "block", "backward", "robust"
]
Bias = Literal["auto", "none", "pope", "pope-each", "bootstrap"]
Weights = Literal["rademacher", "mammen", "gaussian"]
Initial = Literal["first", "block"]
Rescale = Literal["dof", "stine", "none"]
RankScheme = Literal["wild", "residual", "iid"]

# The options of the delta method, of bands and of identification

CovarianceName = Literal["gaussian", "robust"]
SummaryCovariance = Literal["auto", CovarianceName]
TestMethod = Literal["auto", "classical"]
RestrictionsMethod = Literal[TestMethod, "iid"]
TrueOrder = Literal["finite", "infinite"]
BootstrapMethod = Literal[
    "percentile",
    "basic",
    "normal",
    "studentized",
    "symmetric-t",
    "calibrated",
    "inverted",
    "shifted",
    "shifted-hull",
    "identified-set",
]
AsymptoticMethod = Literal["normal", "anderson-rubin"]
ForecastMethod = Literal["normal", "percentile"]
Joint = Literal["sup-t", "bonferroni"]
IdentificationName = Literal["cholesky", "none", "generalized", "long-run"]
Measure = Literal["total", "from", "to", "net", "table", "pairwise"]
ProxyDivisor = Literal["dof", "gertler-karadi"]
RegimeMethod = Literal["auto", "ls", "ml"]

# The options of local projections

ProjectionSample = Literal["each", "common"]
ProjectionCovariance = Literal["robust", "hac"]
ProjectionScheme = Literal["auto", "wild", "residual", "gaussian", "rows"]
ProjectionMethod = Literal["studentized", "symmetric-t", "basic", "normal", "percentile"]

# The options of forecasts, simulations, backtests and comparisons

FutureErrors = Literal["auto", "iid", "garch", "normal"]
RegionShape = Literal["ellipsoid", "cube", "hdr"]
LawName = Literal["gaussian", "t", "chi2", "arch", "garch"]
BacktestWindow = Literal["rolling", "recursive"]
Frequency = Literal["Y", "Q"]
Aggregation = Literal["mean", "sum", "last"]
Loss = Literal["crps", "squared", "log", "energy"]
CalibrationMethod = Literal["knuppel", "rossi-sekhposyan", "cramer", "berkowitz", "kolmogorov"]
CoverageHypothesis = Literal["conditional", "unconditional", "independence"]
Naive = Literal["ar", "last", "drift", "mean"]
BacktestTable = Literal["regions", "accuracy", "forecasts"]
BacktestMethod = Literal["default", "gaussian", "asymptotic", "backward", "forward"]
Window = Literal["recursive", "rolling", "fixed"]
WindowBootstrap = Literal["recentred", "split", "full"]
ComparisonMethod = Literal[WindowBootstrap, "subsampling"]
Alternative = Literal["greater", "two-sided"]
ARXCriterion = Literal["aic", "bic"]
ARXErrors = Literal["gaussian", "t"]

# The options of tables

Intervals = Literal["below", "beside"]
SeriesName = Literal["residuals", "fitted", "data", "relations"]


class _Array(Protocol):
    """An array, or a frame or series of pandas, polars, pyarrow, xarray or Dask."""

    def __array__(self) -> Any: ...


class _Lazy(Protocol):
    """A polars LazyFrame."""

    def collect_schema(self) -> Any: ...


class _Period(Protocol):
    @property
    def start_time(self) -> Any: ...


class _Assumption(Protocol):
    def _bind(self, context: Any) -> Any: ...


class _Law(Protocol):
    def draw(self, rng: np.random.Generator, rows: int, k: int) -> Any: ...


class _Result(Protocol):
    @property
    def point(self) -> Any: ...


Integer: TypeAlias = int | np.integer[Any]
_Entry: TypeAlias = float | _Array
Date: TypeAlias = str | datetime.date | _Period | np.datetime64
_Date: TypeAlias = Date | int | _Array | slice

# A number, or an array of any shape
Numbers: TypeAlias = (
    _Entry | Sequence[_Entry | Sequence[_Entry | Sequence[_Entry | Sequence[_Entry]]]]
)
# A row for each date, and a column for each variable; or one series
Data: TypeAlias = _Array | _Lazy | Sequence[_Entry | Sequence[float | None] | None]
# Many such tables: an (N, T, K) array, a list or a dict; or one long frame
ManyData: TypeAlias = _Array | _Lazy | Sequence[Data] | Mapping[Any, Data]
# Dates, slices of dates, row numbers or a mask
Rows: TypeAlias = _Date | Iterable[_Date]
# The first date or row of each later regime
Breaks: TypeAlias = Date | Integer | _Array | Iterable[Date | Integer]
# A variable or a shock, by name or position; and one or several
Variable: TypeAlias = str | Integer
Variables: TypeAlias = Variable | Iterable[Variable]
# What `sel` takes for one axis: a label, several, a slice or a mask
Labels: TypeAlias = Rows | float | Iterable[_Date | float | tuple[Any, ...]]
# Such as "horizon", "response" or "shock". Printing a result shows its axes.
AxisName: TypeAlias = Annotated[str, "axis"]
# A mask of the lag coefficients, or {equation: variables}
Zeros: TypeAlias = Numbers | Mapping[Any, Variables]
# A name, or a Cholesky, ShortRun, LongRun, Proxy, Signs, MaxShare or Regimes
Identify: TypeAlias = IdentificationName | _Assumption
# A size, or (variable, size), for all shocks or by shock
_Size: TypeAlias = float | tuple[Variable, float] | list[Any]
Impact: TypeAlias = _Size | _Array | Mapping[Any, _Size]
# A distribution, by name or as a StudentT, ChiSquare or GARCH; an array of errors; or a function
# that draws them
Errors: TypeAlias = LawName | _Law | Numbers | Callable[[np.random.Generator, int], Numbers]
# Future values by variable: one for all horizons, a list, a dated series, or a dict by horizon.
# A frame has a column for each variable.
Conditions: TypeAlias = _Array | Mapping[Any, Numbers | Data | Mapping[int, float]]
# Values by name, as a dict or a labelled series
ByName: TypeAlias = Mapping[Any, float | _Array] | _Array
# A lower and an upper end, with None for none
Range: TypeAlias = Sequence[float | None]
# A result, or numbers of the same shape
Comparable: TypeAlias = _Result | Numbers
# What numpy.random.default_rng takes
_Random: TypeAlias = np.random.Generator | np.random.BitGenerator | np.random.SeedSequence
Seed: TypeAlias = int | Sequence[int] | _Array | _Random | np.random.RandomState | None
# The matplotlib axes of all a plot's panels
Panels: TypeAlias = Axes | Iterable[Axes | Iterable[Axes]]


class PlotOptions(TypedDict, total=False):
    """The options of every plot.

    Attributes
    ----------
    figsize
        (width, height) in inches.
    title
        In place of the default; "" for none. On your own axes, it heads the first panel.
    sharey
        True, "row" or "col", for panels with one scale. Shares and correlations are drawn over
        their whole range, unless this is False.
    rows
        The axis that runs down a grid of panels, such as "shock".
    columns
        How many panels stand in a row, where they are one list, such as one shock's responses.
    xlabel, ylabel
        Under the panels, such as "months"; and at their left, such as "percent".
    legend
        False for none.
    """

    figsize: tuple[float, float]
    title: str
    sharey: bool | Literal["row", "col"]
    rows: AxisName
    columns: int
    xlabel: str
    ylabel: str
    legend: bool


class ModelOptions(TypedDict, total=False):
    """The options of `fit` that say what is regressed on what."""

    trend: Trend
    exog: Data | None
    seasons: Integer | None
    divisor: Divisor
    zeros: Zeros | None
    exclude: Rows | None
    rank: Integer | None


class FitOptions(ModelOptions, total=False):
    """All the options of `fit`."""

    max_lags: Integer | None
    shrinkage: Tightness | None


class BatchOptions(TypedDict, total=False):
    """The options of `fit_many`, in which `exog` and `exclude` may differ among the members."""

    trend: Trend
    exog: Data | ManyData | None
    seasons: Integer | None
    divisor: Divisor
    zeros: Zeros | None
    exclude: Rows | Mapping[Any, Rows] | None
    rank: Integer | None
    max_lags: Integer | None
    shrinkage: Tightness | None
