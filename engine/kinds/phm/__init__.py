"""The Weibull proportional hazards model."""
