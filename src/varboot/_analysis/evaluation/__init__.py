"""How good forecasts were: the results of backtests, and tests of accuracy and calibration."""
