"""The study's results as Markdown. A figure is the mean over the seeds, with their range."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from cases import LEVELS

from fqi_battery.evaluation.forecast_errors import COLUMNS

RESTING, CYCLES, LINEAR = "Resting", f"{LEVELS}, cycle-based", f"{LEVELS}, linearised"


def tables(results: Sequence[dict]) -> Iterator[str]:
    by_case: dict[str, dict[str, list[dict]]] = defaultdict(lambda: defaultdict(list))
    for result in sorted(results, key=lambda one: one["seed"]):
        for label, score in result["scores"].items():
            by_case[result["case"]][label].append(score)
    for case, scores in by_case.items():
        resting = scores[RESTING][0]
        yield f"\n## {case}\n\nResting's profit: {_number(resting['profit'])}\n"
        ranked = sorted(scores, key=lambda label: -np.mean([s["profit"] for s in scores[label]]))
        yield from _table([{"Policy": name} | _row(scores[name], resting) for name in ranked])
        if CYCLES in scores:
            pairs = zip(scores[CYCLES], scores[LINEAR], strict=False)
            won = [np.mean(np.greater(one["daily"], other["daily"])) for one, other in pairs]
            yield f"\nDays won by the cycle-based cost: {', '.join(f'{w:.0%}' for w in won)}"
    forecasts = [result["forecasts"] for result in results if result["forecasts"]]
    if forecasts:
        yield "\n## forecasts\n"
        means = {name: np.mean([one[name] for one in forecasts], axis=0) for name in forecasts[0]}
        yield from _table(
            [
                {"Forecaster": name} | {c: f"{e:.1f}" for c, e in zip(COLUMNS, row, strict=True)}
                for name, row in means.items()
            ]
        )


def _row(seeds: Sequence[dict], resting: dict) -> dict[str, str]:
    def mean(key: str) -> float:
        return float(np.mean([score[key] for score in seeds]))

    gains = [score["profit"] - resting["profit"] for score in seeds]
    row = {"Over resting": _spread(gains), "Wear": _number(mean("wear"))}
    if resting["regulation"]:
        row["Penalty"] = _number(mean("regulation"))
    if resting["shaping"]:
        row["Shaping"] = _number(mean("shaping"))
        row["Depth"] = f"{mean('depth_of_discharge'):.0%}"
        row["Hours below 40%"] = f"{mean('deep_discharge_h_per_day'):.1f}"
    trained, steps = "seconds" in seeds[0], seeds[0].get("steps")
    row["Training"] = f"{mean('seconds'):.0f} s" if trained else ""
    row["Steps; updates"] = f"{steps:,}; {seeds[0]['updates']:,}" if steps else ""
    return row | {"Seeds": str(len(seeds))}


def _spread(values: Sequence[float]) -> str:
    low, high = _number(min(values)), _number(max(values))
    return _number(np.mean(values)) + (f" ({low} to {high})" if low != high else "")


def _number(value: float) -> str:
    return f"{round(value):,}".replace("-", "−")


def _table(rows: Sequence[dict[str, str]]) -> Iterator[str]:
    yield f"| {' | '.join(rows[0])} |"
    yield "|---" * len(rows[0]) + "|"
    yield from (f"| {' | '.join(row.values())} |" for row in rows)
