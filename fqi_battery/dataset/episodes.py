"""One episode, from a site and a policy to a shard. Workers run this, and write nothing."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fqi_battery.dataset import schema
from fqi_battery.dataset.manifest import SHARD_FOLDER, FinalState, Shard
from fqi_battery.dataset.mixing import PV_COLUMNS, with_pv
from fqi_battery.dataset.shards import encode
from fqi_battery.policies.exploring import Explorer
from fqi_battery.runtime.compiled import Floats, Ints, Records
from fqi_battery.series.timeline import DAY_S, Series
from fqi_battery.simulation import bill
from fqi_battery.simulation.episode import before_each_step, start
from fqi_battery.simulation.money import earnings, thesis_reward
from fqi_battery.simulation.tested_range import Untested, untested_shares
from fqi_battery.sites.site import NEARLY_A_YEAR_S, Site
from fqi_battery.storage.index import StoredFile

PV_DAYS_AROUND = 3
_BATTERY_STATE = ("soc", "temp_c", "dod", "degradation")


class EncodedShard(NamedTuple):
    shard: Shard
    content: bytes
    untested: Untested


class Rollout(NamedTuple):
    outcomes: Records
    actions: Ints
    pv_rows: Ints
    """The row of the site's series that gave the PV of each step, and of the one after the last."""


def simulate_episode(site: Site, explorer: Explorer, seed: int, index: int) -> EncodedShard:
    rng = np.random.default_rng([seed, index])
    rows = np.arange(site.steps + 1) % len(site.series)
    if explorer.policy is None:
        pv_rows, seen = _redraw_days(site, rows, rng), site
    else:
        # A planner's cost grows with the distinct days, so all repetitions share one draw.
        series = site.series
        once = _redraw_days(site, np.arange(len(series)), rng)
        drawn = replace(series, columns=_columns(series, np.arange(len(series)), once))
        pv_rows, seen = once[rows], replace(site, series=drawn)
    inputs = site.inputs.take(rows)
    inputs["pv_kw"] = site.series["pv_kw"][pv_rows]
    episode = start(site)._replace(inputs=inputs)
    actions = explorer.explore(seen, episode, rng)
    outcomes = bill.complete(site, episode.outcomes)
    return encode_episode(site, Rollout(outcomes, actions, pv_rows), explorer, index)


def encode_episode(site: Site, rollout: Rollout, explorer: Explorer, index: int) -> EncodedShard:
    table, final = _transitions(site, rollout, index)
    if site.synthetic:
        # Other words would change the checksums, by which a repeated episode is recognised.
        table = table.replace_schema_metadata({"made_up": "These data are made up."})
    content, fingerprint = encode(table)
    shard = Shard(
        file=StoredFile.of(f"{SHARD_FOLDER}/episode-{index:06d}.parquet", content),
        episode=index,
        home=site.name,
        capacity_kwh=site.plant.pack.rated_kwh,
        rows=len(table),
        final=final,
        marks=fingerprint,
        policy=explorer.name,
        exploration=explorer.exploration,
    )
    return EncodedShard(shard, content, untested_shares(site.plant, rollout.outcomes[: len(table)]))


def _transitions(site: Site, rollout: Rollout, index: int) -> tuple[pa.Table, FinalState]:
    plant, series = site.plant, site.series
    worn_out = rollout.outcomes["degradation"] >= plant.cell.end_of_life
    steps = int(worn_out.argmax()) + 1 if worn_out.any() else len(worn_out)
    outcomes, step = rollout.outcomes[:steps], np.arange(steps)
    rows, pv_rows = np.arange(steps + 1) % len(series), rollout.pv_rows[: steps + 1]
    local_s = series.local_s[rows]
    exogenous = _columns(series, rows, pv_rows)
    stress = outcomes["stress"] - before_each_step(site, outcomes, "stress")
    columns: dict[str, Records] = {
        **{name: values[:steps] for name, values in exogenous.items()},
        **{name: outcomes[name] for name in outcomes.dtype.names or ()},
        **{name: before_each_step(site, outcomes, name) for name in _BATTERY_STATE},
        "episode": np.full(steps, index),
        "step": step,
        "timestamp": 1000 * local_s[:steps],
        "action": rollout.actions[:steps],
        "stress": stress,
        "reward": thesis_reward(plant, earnings(outcomes), stress),
        "next_soc": outcomes["soc"],
        "terminated": worn_out[:steps],
        "truncated": (step == steps - 1) & ~worn_out[:steps],
    }
    if "fr_signal" in exogenous:
        columns["regulation_penalty"] = outcomes["penalty"]
    final = FinalState(
        local_s=int(local_s[steps]),
        **{name: exogenous[name][steps] for name in exogenous if name in FinalState.model_fields},
        **{name: outcomes[name][-1] for name in ("soc", "temp_c", "dod")},
    )
    return schema.to_table(columns), final


def _columns(series: Series, rows: Ints, pv_rows: Ints) -> dict[str, Floats]:
    pv = {name: series[name][pv_rows] for name in PV_COLUMNS if name in series.columns}
    return with_pv({name: values[rows] for name, values in series.columns.items()}, pv)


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
