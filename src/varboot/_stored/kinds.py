"""What a pickle of format 3 holds. Kinds and fields are fixed; classes and attributes are free.

A field has the name of its attribute, less any leading underscore. After an attribute is renamed,
write `field=attribute`. No `cached_property` is stored.
"""

from varboot._core.base.attributes import cached_property


class Kind:
    """A class, by its path within the package, and the attributes that are stored.

    With `derived`, the fields are the constructor's arguments, and it works those attributes out.
    `dropped` attributes have a default on the class. `by_function` makes objects of many classes.
    """

    def __init__(
        self,
        path: str,
        fields: str,
        derived: str | None = None,
        dropped: str = "",
        by_function: str = "",
    ) -> None:
        self.path, self._fields, self.derived = path, fields, derived
        self.dropped, self.by_function = dropped, by_function

    @cached_property
    def attributes(self) -> dict[str, str]:
        """By field."""
        pairs = (entry.rpartition("=") for entry in self._fields.split())
        return {field or attribute.lstrip("_"): attribute for field, _, attribute in pairs}

    @cached_property
    def known(self) -> set[str]:
        """All the attributes that are ours."""
        # A result that holds its own values need not know what it was selected from.
        others = f"{self.derived or ''} {self.dropped} _view"
        return {*self.attributes.values(), *others.split()}


_SOURCE = "_parameters _names _deterministic _exog _estimator"
_SHOCKS = "names shocks"
_ADOPTED = "layout uses_sigma needs set_valued reach stationary diverges stacks rule _rows"
_ESTIMATE = "_statistic _layout point"
_STRUCTURE = "_regression _rule _estimate shock_names impact"
_OF_MEMBERS = "_inquiry _layout _needs_data _threads _view _whole"
_REGION = "variables horizon level volume _box"
_BAND = "_layout point lower upper level method joint recipe"
_WORLD = "model draws seed workers auto"

KINDS = {
    # Labels, data and models
    "axis": Kind("_core.base.layout.Axis", "name labels notes"),
    "view": Kind("_core.base.view.View", "places factor"),
    "timeline": Kind("_core.base.layout.Timeline", "history past future columns known"),
    "layout": Kind("_core.base.layout.Layout", "title axes baseline timeline span"),
    "workers": Kind("_core.base.threads.Workers", "count progress"),
    "table": Kind(
        "_core.input.table.Table", "values names index named origin row_labels holes whole"
    ),
    "terms": Kind(
        "_var.model.terms.Terms", "values trend seasons exog_names by_calendar last_season lacking"
    ),
    "least squares": Kind("_var.model.estimator.LeastSquares", ""),
    "subset": Kind("_var.model.subset.Subset", "zeros", "lags"),
    "reduced rank": Kind("_var.model.cointegration.ReducedRank", "rank restricted"),
    "full rank": Kind("_var.model.cointegration.FullRank", "rank restricted"),
    "maximum likelihood across regimes": Kind("_var.model.regimes.Weighted", "counts"),
    "design": Kind(
        "_var.model.design.Design",
        "data terms lags dof_divisor estimator excluded search pandemic default_exclusion",
        "k n d m",
    ),
    "parameters": Kind(
        "_var.model.parameters.Parameters",
        "coefs factor scale terms ma moments",
        dropped="keys stationary dof",
    ),
    "regression": Kind("_var.model.regression.Regression", "design estimate"),
    "covariance": Kind(
        "_uncertainty.delta.covariance.Covariance", "design robust infinite bandwidth"
    ),
    # A bootstrap
    "scheme": Kind(
        "_uncertainty.bootstrap.schemes.Scheme",
        "name weights block_length initial rescale",
        by_function="_uncertainty.bootstrap.schemes.make_scheme",
    ),
    "scheme within regimes": Kind(
        "_uncertainty.bootstrap.regimes.WithinRegimes",
        "weights block_length initial rescale inner starts",
    ),
    "recipe": Kind(
        "_uncertainty.bootstrap.recipe.Recipe", "scheme bias bias_draws auto recentre defaults"
    ),
    "refits": Kind("_uncertainty.bootstrap.resamplers.Refits", "coefs factors extra"),
    "draws": Kind("_uncertainty.bootstrap.draws.Draws", "keys refits careful=by_qr failed"),
    "run": Kind(
        "_uncertainty.bootstrap.run.BootstrapRun",
        "regression recipe workers _seed estimate _bias percent _model draws count open_ended",
    ),
    # Sources
    "process": Kind("Process", "_parameters _names"),
    "fitted model": Kind("Fit", "_regression", _SOURCE),
    "asymptotic": Kind("Asymptotic", "_regression _covariance", _SOURCE),
    "bootstrap": Kind("Bootstrap", "_run", f"{_SOURCE} _regression"),
    # What users pass in
    "Cholesky": Kind("Cholesky", "order"),
    "ShortRun": Kind("ShortRun", "A B"),
    "LongRun": Kind("LongRun", "long_run impact names"),
    "Proxy": Kind("Proxy", "instrument target divisor"),
    "Signs": Kind("Signs", "restrictions horizons zero_horizons rotations rng _seed"),
    "MaxShare": Kind("MaxShare", "target horizons periods news cumulative"),
    "Regimes": Kind("Regimes", "breaks method regime"),
    "StudentT": Kind("StudentT", "df"),
    "ChiSquare": Kind("ChiSquare", "df"),
    "GARCH": Kind("GARCH", "alpha beta"),
    "ARX": Kind("ARX", "lags exog exog_lags errors df max_lags name"),
    # Identifications
    "needs": Kind("_var.identification.base.Needs", "instrument keys regimes"),
    "recursive shocks": Kind("_var.identification.triangular.Recursive", _SHOCKS),
    "unit shocks": Kind("_var.identification.triangular.Unit", _SHOCKS),
    "generalized shocks": Kind("_var.identification.triangular.Generalized", _SHOCKS),
    "long-run shocks": Kind("_var.identification.triangular.LongRun", _SHOCKS),
    "shocks with zeros": Kind(
        "_var.identification.long_run.Zeros",
        f"{_SHOCKS} label integrated _anchors _rows _lasting _reference",
    ),
    "reordered shocks": Kind(
        "_var.identification.triangular.Reordered", f"{_SHOCKS} label _order _back"
    ),
    "short-run shocks": Kind(
        "_var.identification.short_run.Restricted",
        f"{_SHOCKS} restrictions _units _pattern _free _solution",
    ),
    "instrumented shock": Kind(
        "_var.identification.proxy.Instrumented",
        f"{_SHOCKS} needs targets dates f robust_f _share _m _reference",
    ),
    "signed shocks": Kind(
        "_var.identification.signs.Signed",
        f"{_SHOCKS} admissible acceptance_rate _signs _horizons _tries _seed _reported "
        "_zeros _zero_horizons _ranks",
    ),
    "max-share shock": Kind(
        "_var.identification.max_share.Dominant",
        f"{_SHOCKS} label target reach short_run _ends _news _summed _nodes _reference",
    ),
    "shocks by regimes": Kind(
        "_var.identification.regimes.Heteroskedastic",
        f"{_SHOCKS} label needs counts statistics _regime _axes _inverse _kept",
    ),
    "chosen shocks": Kind(
        "_var.identification.shocks.ChosenShocks", "rule chosen names columns sizes"
    ),
    # Statistics
    "responses": Kind(
        "_var.statistics.responses.Responses",
        "horizon shocks cumulative responses",
        f"{_ADOPTED} _all_summed _summed",
    ),
    "variance shares": Kind(
        "_var.statistics.variances.VarianceShares",
        "_horizon _shocks _responses _cumulative",
        f"{_ADOPTED} _rule _complete _summed",
    ),
    "connectedness": Kind(
        "_var.statistics.connectedness.Connectedness",
        "_horizon _measure rule",
        f"{_ADOPTED} bounds",
    ),
    "contributions": Kind(
        "_var.statistics.history.Contributions", "rule _design", f"{_ADOPTED} _axes shock_parts"
    ),
    "counterfactual": Kind(
        "_var.statistics.history.Counterfactual",
        "rule _design _without _during _effect",
        f"{_ADOPTED} _axes",
    ),
    "predictability": Kind(
        "_var.statistics.variances.Predictability", "layout uses_sigma reach _m _n"
    ),
    "lag coefficients": Kind("_var.statistics.coefficients.LagCoefficients", "layout reach"),
    "error correction": Kind(
        "_var.statistics.relations.ErrorCorrection",
        "names which lags rank restricted",
        "layout uses_terms tied_to_order",
    ),
    "term coefficients": Kind("_var.statistics.coefficients.TermCoefficients", "layout _rows"),
    "combination": Kind("_var.statistics.coefficients.LinearCombination", "layout reach weights"),
    "autocovariances": Kind("_var.statistics.moments.Autocovariances", "layout lags"),
    "autocorrelations": Kind("_var.statistics.moments.Autocorrelations", "layout lags uses_sigma"),
    "Granger-Newbold": Kind("_var.statistics.moments.GrangerNewbold", "layout uses_sigma"),
    "spectrum": Kind("_var.statistics.moments.Spectrum", "layout _frequencies"),
    "half-life": Kind("_var.statistics.half_life.HalfLife", "layout"),
    "function": Kind(
        "_var.statistics.custom.Custom", "layout stationary _func _vectorized", dropped="_first"
    ),
    # Results
    "values": Kind("Values", "_layout point"),
    "estimate": Kind("Estimate", _ESTIMATE),
    "asymptotic estimate": Kind(
        "AsymptoticEstimate", f"{_ESTIMATE} _view _whole _parameters _regression _covariance"
    ),
    "bootstrap estimate": Kind("BootstrapEstimate", f"{_ESTIMATE} _view _whole _run"),
    "default bootstrap": Kind("_analysis.results.fit_estimate.DefaultBootstrap", "regression"),
    "fit's estimate": Kind("FitEstimate", f"{_ESTIMATE} _view _whole _bootstrap"),
    # A band's statistic may hold a user's lambda.
    "band": Kind("Band", _BAND, dropped="_statistic"),
    "evaluation": Kind("Evaluation", "_layout _band model above below outside consistent"),
    "test": Kind("TestResult", "hypothesis statistic df pvalue reference"),
    "rank test": Kind(
        "RankTest",
        "eigenvalues trace max_eigenvalue pvalue max_pvalue asymptotic_pvalue "
        "asymptotic_max_pvalue nobs _draws _heading",
    ),
    "lag selection": Kind("LagSelection", "aic hq bic fpe best nobs _note"),
    "diagnostics": Kind("Diagnostics", "_regression", "_design"),
    "Mardia": Kind("Mardia", "skewness kurtosis skewness_test kurtosis_test"),
    "structure": Kind("Structure", _STRUCTURE),
    "short-run structure": Kind("ShortRunStructure", f"{_STRUCTURE} A B _misfit _restrictions"),
    "proxy structure": Kind("ProxyStructure", _STRUCTURE),
    "sign structure": Kind("SignStructure", f"{_STRUCTURE} acceptance_rate", dropped="_admissible"),
    "max-share structure": Kind("MaxShareStructure", f"{_STRUCTURE} shares second_share"),
    "regime structure": Kind("RegimeStructure", f"{_STRUCTURE} ratios counts loglik _misfit"),
    "decomposition": Kind("Decomposition", "_layout point parts _shocks _sums _estimate"),
    "paper table": Kind("PaperTable", "caption note _down _across _values _decimals _below"),
    # Local projections
    "projections": Kind(
        "_analysis.projections.model.Projections",
        "regression shock instrument state common corrected",
    ),
    "effect": Kind(
        "_analysis.projections.model.Effect", "model horizon summed multiplier difference"
    ),
    "error formula": Kind("_analysis.projections.errors.CovarianceType", "hac bandwidth"),
    "simulated series": Kind(
        "_analysis.projections.simulated.Simulated", f"{_WORLD} recipe var percent equal_tails"
    ),
    "blocks of rows": Kind("_analysis.projections.rows.RowBlocks", f"{_WORLD} length"),
    "local projections": Kind("LocalProjections", "_var.model"),
    "uncertain projections": Kind(
        "UncertainProjections", "_model formula=_cov_type world=_sampler"
    ),
    "projected": Kind(
        "_analysis.projections.results.Projected", "_layout point _view _whole _effect"
    ),
    "projection estimate": Kind(
        "ProjectionEstimate", "_layout point _view _whole _effect formula=_cov_type world=_sampler"
    ),
    "projected band": Kind(
        "_analysis.projections.results.ProjectedBand", _BAND, dropped="_statistic"
    ),
    # Forecasts
    "normal forecast": Kind(
        "_analysis.forecasts.normal.NormalForecast", "_layout point _responses _given"
    ),
    "path forecast": Kind(
        "_analysis.forecasts.paths.PathForecast",
        "_layout point recipe _draws _workers _bridge _bounded",
        dropped="_var.simulation",
    ),
    "bridge": Kind("_analysis.forecasts.conditioning.Bridge", "coefs model factors edge"),
    "edge": Kind("_analysis.forecasts.edge.Edge", "values terms lead"),
    "ellipsoid": Kind("Ellipsoid", f"{_REGION} centre cov radius"),
    "cube": Kind("Cube", f"{_REGION} lower upper"),
    "highest density": Kind("HighestDensity", f"{_REGION} _density _threshold"),
    "kernel density": Kind(
        "_analysis.forecasts.density.KernelDensity",
        "box grid cell_volume _whitening _corner _spacing",
    ),
    # Batches
    "windows": Kind("_interface.batches.members.Windows", "template starts stops"),
    "tables": Kind("_interface.batches.members.Tables", "template count stack own"),
    "fits": Kind("_interface.batches.fits.Fits", "members orders search coefs factors terms"),
    "call": Kind("_interface.batches.questions.Call", "method arguments options own"),
    "inquiry": Kind(
        "_interface.batches.inquiry.Inquiry",
        "fits labels unfitted workers calls floats",
        dropped="executor guard",
    ),
    "batch": Kind("Batch", "_inquiry"),
    "batch asymptotic": Kind("BatchAsymptotic", "_inquiry"),
    "batch bootstrap": Kind("BatchBootstrap", "_inquiry"),
    "batch diagnostics": Kind("BatchDiagnostics", "_inquiry"),
    "batch estimate": Kind("BatchEstimate", _OF_MEMBERS),
    "uncertain batch estimate": Kind("UncertainBatchEstimate", _OF_MEMBERS),
    "batch forecast": Kind("BatchForecast", _OF_MEMBERS),
    "batch test": Kind("BatchTest", "_layout hypothesis statistic pvalue df failed"),
    # Studies and comparisons
    "Monte Carlo": Kind("MonteCarlo", "_layout values mean std_error"),
    "finished trials": Kind("FinishedTrials", "indices values seed", ""),
    "coverage": Kind(
        "Coverage",
        "_layout rate std_error path_rate width truth level trials n_missing _hits _unit",
    ),
    "backtest scores": Kind(
        "Backtest",
        "methods shapes levels names targets hits volumes pit crps point outcome naive horizon "
        "benchmark excluded",
    ),
    "backtests": Kind("Backtests", "_tests"),
    "window estimates": Kind("WindowEstimates", "_layout point names"),
    "estimation error": Kind(
        "EstimationError", "_layout point names estimates draws std_error n_failed"
    ),
    "comparison": Kind(
        "Comparison",
        "names targets statistic pvalue pairwise dmsfe msfe draws losses errors pit log_scores "
        "n_failed _two_sided _heading",
    ),
}
