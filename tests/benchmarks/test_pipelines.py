"""The pipelines behind our figures are valid, and each has a command in the manual."""

from pathlib import Path

import pytest

from fqi_battery.pipeline.settings import read_pipeline

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("path", sorted(ROOT.glob("benchmarks/pipelines/*")), ids=lambda p: p.stem)
def test_a_pipeline_reads_and_has_a_command(path):
    scenarios = read_pipeline(path)[1]
    assert set(scenarios.train.differences(scenarios.test)) <= {"tariff.buy", "tariff.sell"}
    page = (ROOT / "docs/how-to/reproduce.md").read_text("utf-8")
    assert f"fqi-battery run benchmarks/pipelines/{path.name}" in page
