"""Equipment that is not as good as new after a repair: trend, intensity models and residual life (Vlok 2001)."""
