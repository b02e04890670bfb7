import pytest

from fqi_battery.report.run import write_report
from tests.reports import rule_as_model, small_sites

AWKWARD_HOMES = ("=cmd()", "<script>alert(1)</script>", "$\\frac{$", "[bold]x[/red]", "家" * 60)
AWKWARD_MODELS = ("_$a^$ <i>[/b]", "long" * 20)
AWKWARD_CURRENCY = "$<b>[/]^$"


@pytest.fixture(scope="session")
def awkward_report(tmp_path_factory):
    """Two models on five synthetic homes, with names that look like markup, and a trace."""
    models = {
        AWKWARD_MODELS[0]: rule_as_model(cautions=["<u>a caution</u>"]),
        AWKWARD_MODELS[1]: rule_as_model(1.0),
    }
    sites = small_sites(
        AWKWARD_HOMES,
        years=0.1,
        synthetic=True,
        tariff={"currency": AWKWARD_CURRENCY},
        battery={"standby_w": 10},
        grid={"import_limit_kw": 0.9, "export_limit_kw": 1.0},
    )
    return write_report(models, sites, tmp_path_factory.mktemp("awkward") / "out", trace=True)
