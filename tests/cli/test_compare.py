import pytest
from typer.testing import CliRunner

from cli.app import app
from wearline.demo import thesis


@pytest.mark.slow
def test_compare_prints_the_models_and_the_rules(monkeypatch):
    # Fewer models and folds, to be quick. The figures in sample do not depend on them.
    monkeypatch.setattr(thesis, "MODELS", {name: form for name, form in thesis.MODELS.items() if name[0] in "15"})
    monkeypatch.setattr(thesis, "FOLDS", 2)
    printed = " ".join(CliRunner().invoke(app, ["compare"], catch_exceptions=False).output.split())
    assert "1 log-linear 2 -77.620" in printed
    assert "intercept and tau cannot be told apart" in printed
    assert "What the plant did 27 11 8 313.6" in printed
    assert "Control limit, Weibull 27 4 12 204.3 246.9" in printed
    assert printed.count("Residual life, 1 27") == 2
