"""What `dataset info` prints."""

from collections import Counter

from fqi_battery.dataset.coverage import Coverage
from fqi_battery.dataset.read import Dataset
from fqi_battery.runtime.plurals import counted
from fqi_battery.scenario.settings import Scenario
from fqi_battery.series.timeline import step_in_words

FEW_ROWS = 30
"""A pair of SoC band and action with fewer rows than this teaches a model-free learner little."""
MOST_HOMES = 20


def describe(dataset: Dataset) -> str:
    sections = {
        "What it holds": _contents(dataset),
        "How it was made": _provenance(dataset),
        "What it covers": _coverage(dataset, dataset.coverage()),
    }
    return "\n\n".join(
        "\n".join([title, *(f"  {line}".rstrip() for line in "\n".join(lines).split("\n"))])
        for title, lines in sections.items()
    )


def _contents(dataset: Dataset) -> list[str]:
    manifest = dataset.manifest
    names = [home.name for home in manifest.homes]
    capacities = [shard.capacity_kwh for shard in manifest.shards]
    lines = [
        f"{dataset.place}: {manifest.rows:,} transitions in "
        f"{counted(len(manifest.shards), 'episode')}, at steps of {step_in_words(manifest.step_s)}",
        f"{manifest.scenario.site.kind.title()}s ({len(names)}): "
        f"{', '.join(names[:MOST_HOMES])}{', …' * (len(names) > MOST_HOMES)}",
        f"Batteries: {min(capacities):.1f} to {max(capacities):.1f} kWh",
        f"State: {', '.join(dataset.state_names)}",
    ]
    if all(shard.marks for shard in manifest.shards):
        size = sum(shard.marks.size for shard in manifest.shards if shard.marks)
        lines.append(f"Size: {size / 1e6:,.1f} MB, {size / manifest.rows:.1f} bytes a transition")
    return lines + ["The data are synthetic."] * manifest.made_up


def _provenance(dataset: Dataset) -> list[str]:
    manifest = dataset.manifest
    policies = Counter(shard.policy_in_words for shard in manifest.shards)
    changed = manifest.scenario.differences(Scenario())
    notes = (note for one in (*manifest.signals.values(), *manifest.homes) for note in one.notes)
    return [
        f"By {manifest.written_by}, in format version {manifest.format_version}",
        f"Seed {manifest.seed}; runs of {manifest.years:.3g} years",
        *["Each episode mixes a home's load with other PV, prices and battery sizes"]
        * manifest.variety.mix,
        *["PV forecasts are simulated where a home has none"] * manifest.variety.simulate_forecasts,
        *(f"Policy: {policy} ({counted(count, 'episode')})" for policy, count in policies.items()),
        f"Scenario: the thesis's{', but for' * bool(changed)}",
        *(f"  {key} = {manifest.scenario.shown(key)}" for key in changed),
        f"Manifest's SHA-256: {dataset.sha256}",
        *(f"Note: {note}" for note in list(dict.fromkeys(notes))[:MOST_HOMES]),
    ]


def _coverage(dataset: Dataset, coverage: Coverage) -> list[str]:
    counts, episodes = coverage.counts, len(dataset.manifest.shards)
    table = counts.assign(share=(counts.sum(axis=1) / counts.sum(axis=None)).map("{:.1%}".format))
    return [
        f"From {coverage.episodes} of {counted(episodes, 'episode')}, of which "
        f"{coverage.terminated} end with the battery's life.",
        f"{(counts >= FEW_ROWS).sum(axis=None)} of {counts.size} pairs of SoC band and action have "
        f"{FEW_ROWS} rows or more, and {(counts == 0).sum(axis=None)} have none.",
        f"In {coverage.clipped:.0%} of the rows the battery could not do all that was asked.",
        "",
        table.rename_axis(columns="SoC \\ action").to_string(),
        "",
        coverage.ranges.to_string(float_format="{:.3f}".format),
    ]
