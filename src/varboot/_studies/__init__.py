"""Studies that fit and forecast many times over one data set."""
