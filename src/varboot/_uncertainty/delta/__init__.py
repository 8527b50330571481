"""The delta method: the estimate's covariance, standard errors and Wald statistics."""
