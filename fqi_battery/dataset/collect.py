"""The first stage: simulate episodes and write their transitions."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from joblib import delayed

from fqi_battery import __version__
from fqi_battery.compiled import Ints, Records
from fqi_battery.dataset import schema
from fqi_battery.dataset.manifest import LAYOUT, SHARD_FOLDER, FinalState, Manifest, Shard
from fqi_battery.dataset.read import Dataset, load_dataset
from fqi_battery.dataset.storage import StoredFile, check_free, new_folder, store, write
from fqi_battery.dataset.stored_series import StoredSeries, write_signals
from fqi_battery.parallel import in_order
from fqi_battery.policies.exploring import Explorer, RandomActions
from fqi_battery.progress import Progress, silent, warn
from fqi_battery.scenario.files import as_scenario, validate
from fqi_battery.scenario.settings import Scenario
from fqi_battery.scenario.stages import CollectOptions
from fqi_battery.series.conditions import load_conditions
from fqi_battery.series.homes import FORECAST_COLUMNS, TRAINING_SEEDS, Paths, load_homes
from fqi_battery.series.timeline import DAY_S
from fqi_battery.simulation.episode import before_each_step, start
from fqi_battery.simulation.money import thesis_reward
from fqi_battery.simulation.site import NEARLY_A_YEAR_S, Site, build_sites

PV_DAYS_AROUND = 3


def collect(
    homes: Paths,
    out: str | Path,
    *,
    scenario: Scenario | str | Path | None = None,
    episodes: int = 100,
    years: float = 8,
    seed: int = 0,
    jobs: int | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Dataset:
    """Simulate the homes in turn under the random policy; without homes, made-up ones.

    The same seed gives the same rows for any number of jobs. `jobs` defaults to all cores.
    """
    given = {"episodes": episodes, "years": years, "seed": seed, "jobs": jobs}
    validate(CollectOptions, given, "collect")
    check_free(Path(out), force)
    conditions = load_conditions(as_scenario(scenario))
    sources = load_homes(homes, conditions.scenario, TRAINING_SEEDS[:episodes])
    sites = build_sites(sources, conditions, years)
    warn([*conditions.notes, *(note for site in sites for note in site.series.notes)])
    if episodes < len(sites):
        warn([f"Only the first {episodes} of {len(sites)} homes get an episode. Raise --episodes."])
    policy = RandomActions()

    with new_folder(Path(out), LAYOUT, force) as folder:
        shards: list[Shard] = []
        tasks = (
            delayed(encode_episode)(sites[index % len(sites)], policy, seed, index)
            for index in range(episodes)
        )
        for shard, content in in_order(tasks, jobs):
            write(folder, shard.file.path, content)
            shards.append(shard)
            progress("Collecting", len(shards), episodes)
        sources = sources[:episodes]
        manifest = Manifest(
            written_by=f"fqi-battery {__version__}",
            made_up=any(site.made_up for site in sites),
            policy=policy.name,
            seed=seed,
            years=sites[0].years,
            step_s=sites[0].series.step_s,
            rows=sum(shard.rows for shard in shards),
            scenario=conditions.scenario,
            signals=write_signals(conditions, folder),
            homes=tuple(
                StoredSeries.write(home, folder, f"home-{index:05d}")
                for index, home in enumerate(sources)
            ),
            units=schema.UNITS,
            shards=tuple(shards),
        )
        store(folder, LAYOUT.marker, manifest.model_dump_json(indent=1).encode())
    return load_dataset(out)


def encode_episode(site: Site, policy: Explorer, seed: int, index: int) -> tuple[Shard, bytes]:
    """A shard and its content. Workers write nothing, so a stray one can damage nothing."""
    table, final = _episode(site, policy, index, np.random.default_rng([seed, index]))
    if site.made_up:
        table = table.replace_schema_metadata({"made_up": "These data are made up."})
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, **schema.WRITE_OPTIONS)
    content = sink.getvalue().to_pybytes()
    shard = Shard(
        file=StoredFile.of(f"{SHARD_FOLDER}/episode-{index:06d}.parquet", content),
        episode=index,
        home=site.name,
        capacity_kwh=site.plant.pack.rated_kwh,
        rows=len(table),
        final=final,
    )
    return shard, content


def _episode(
    site: Site, policy: Explorer, index: int, rng: np.random.Generator
) -> tuple[pa.Table, FinalState]:
    plant, series = site.plant, site.series
    rows = np.arange(site.steps + 1) % len(series)
    pv_rows = _redraw_days(site, rows, rng)
    inputs, local_s = site.inputs.take(rows), series.local_s[rows]
    inputs["pv_kw"] = series["pv_kw"][pv_rows]
    episode = start(site)._replace(inputs=inputs)
    actions = policy.explore(episode, rng)

    worn_out = episode.outcomes["degradation"] >= plant.cell.end_of_life
    steps = int(worn_out.argmax()) + 1 if worn_out.any() else site.steps
    outcomes, step = episode.outcomes[:steps], np.arange(steps)
    stress = outcomes["stress"] - before_each_step(site, outcomes, "stress")
    columns: dict[str, Records] = {
        **{name: outcomes[name] for name in outcomes.dtype.names or ()},
        **{name: inputs[name][:steps] for name in inputs.dtype.names or ()},
        **{
            name: before_each_step(site, outcomes, name)
            for name in ("soc", "temp_c", "dod", "degradation")
        },
        **{
            name: series[name][source[:steps]]
            for name, source in zip(FORECAST_COLUMNS, (rows, pv_rows), strict=True)
            if name in series.columns
        },
        "episode": np.full(steps, index),
        "step": step,
        "timestamp": 1000 * local_s[:steps],
        "action": actions[:steps],
        "stress": stress,
        "reward": thesis_reward(plant, outcomes["cash"], stress),
        "next_soc": outcomes["soc"],
        "terminated": worn_out[:steps],
        "truncated": (step == steps - 1) & ~worn_out[:steps],
    }
    final = FinalState(
        local_s=int(local_s[steps]),
        **{name: inputs[name][steps] for name in ("load_kw", "pv_kw", "buy", "sell")},
        **{name: outcomes[name][-1] for name in ("soc", "temp_c", "dod")},
    )
    return schema.to_table(columns), final


def _redraw_days(site: Site, rows: Ints, rng: np.random.Generator) -> Ints:
    """The rows to take PV from: for each day, one of the seven around it."""
    series = site.series
    per_day = DAY_S // series.step_s
    day = (np.arange(len(rows)) + series.local_s[0] % DAY_S // series.step_s) // per_day
    shift = rng.integers(-PV_DAYS_AROUND, PV_DAYS_AROUND + 1, size=day[-1] + 1)
    drawn = rows + per_day * shift[day]
    if len(series) * series.step_s >= NEARLY_A_YEAR_S:
        return drawn % len(series)
    return np.where((drawn >= 0) & (drawn < len(series)), drawn, rows)
