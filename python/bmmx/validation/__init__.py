"""What the data support: groups, their stability, covariates' effects, and the model itself."""
