"""The `fleet` command: train the policies, play the test signal, and write up the result."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd
from rich.console import Console
from rich.table import Table

from fqi_battery.evaluation.tables import write_csv
from fqi_battery.fleet.figures import COLOURS, MILLIONTHS, charts
from fqi_battery.fleet.policy import SPLITTERS, FleetPolicy
from fqi_battery.fleet.scores import Score, kpi_table, summary_table, write_trace
from fqi_battery.fleet.settings import FleetSettings
from fqi_battery.fleet.signals import load_signals
from fqi_battery.fleet.splitter import TooLargeError, play
from fqi_battery.fleet.system import Fleet
from fqi_battery.report import wording
from fqi_battery.report.folder import KPIS, LAYOUT, PAGE, TRACE, write_folder
from fqi_battery.report.shell import render, save_pictures
from fqi_battery.runtime.errors import InputError
from fqi_battery.runtime.progress import Progress, silent, warn
from fqi_battery.scenario.files import read_settings, shipped_folder
from fqi_battery.scenario.paths import Paths
from fqi_battery.storage.output import check_free
from fqi_battery.storage.place import Location, Place

SYNTHETIC_NOTICE = (
    "The signal is synthetic. These figures show how the policies work, not what a fleet gains."
)
MUCH_UNMET = 0.1
UNMET_NOTE = (
    "Every policy leaves {:.0%} or more of the requested energy unmet: the fleet is "
    "small for this signal. Serving less also wears less, so read wear and tracking together."
)


@dataclass(frozen=True, eq=False)
class FleetReport:
    """A finished report. docs/how-to/fleet.md explains the columns."""

    folder: Location = field(repr=False)
    answer: str
    kpis: pd.DataFrame
    """A row for each policy and battery, as in kpis.csv."""
    summary: pd.DataFrame
    """A row for each policy."""
    policies: Mapping[str, FleetPolicy]
    warnings: tuple[str, ...]


def print_fleet_report(report: FleetReport, console: Console) -> None:
    table = Table("Policy", box=None)
    for title in ("Total wear, millionths", "Energy unmet"):
        table.add_column(title, justify="right")
    for row in report.summary.itertuples():
        table.add_row(row.policy, f"{MILLIONTHS * row.degradation:,.0f}", f"{row.unmet_share:.2%}")
    console.print(table)
    page = Place.at(report.folder) / PAGE
    console.print(
        f"{report.answer}\nThe report is {page}", markup=False, highlight=False, soft_wrap=True
    )


def fleet(
    settings: str | Path | None = None,
    out: Location = "reports/fleet",
    *,
    signals: Paths = (),
    trace: bool = False,
    force: bool = False,
    progress: Progress = silent,
) -> FleetReport:
    """Compare the policies for the fleet in a TOML file; by default, the shipped one.

    Of several `signals`, the last is for testing. Without any, the signal is synthetic.
    """
    path, place = Path(settings or shipped_folder() / "fleet.toml"), Place.at(out)
    chosen = read_settings(FleetSettings, path)
    check_free(place, LAYOUT, force)
    system, requests = Fleet.of(chosen.battery), load_signals(signals, chosen)
    notice = SYNTHETIC_NOTICE * requests.synthetic
    warn(filter(None, [notice, *requests.notes]))

    policies: dict[str, FleetPolicy] = {}
    scores: dict[str, Score] = {}
    names = [name for name in SPLITTERS if name in (chosen.policies or SPLITTERS)]
    training, findings = requests.training, []
    for done, name in enumerate(names):
        progress("Training", done, len(names))
        started = time.monotonic()
        try:
            splitter = SPLITTERS[name].train(system, training, chosen.training_steps, chosen.seed)
        except TooLargeError as error:
            if chosen.policies:
                raise InputError(f"{path}, policies: {error} Take it out of the list.") from None
            findings.append(f"{error} It is left out.")
            continue
        seconds = time.monotonic() - started
        policies[name] = FleetPolicy(name, system, splitter)
        scores[name] = Score.of(system, play(system, splitter, requests.test, chosen.seed), seconds)
    progress("Training", len(names), len(names))
    if (least := min(score.rollout.unmet_share for score in scores.values())) > MUCH_UNMET:
        findings.append(UNMET_NOTE.format(least))
    warn(findings)

    report = FleetReport(
        folder=place.location,
        answer=_answer(system, scores),
        kpis=kpi_table(system, scores, requests.synthetic),
        summary=summary_table(scores),
        policies=policies,
        warnings=tuple(filter(None, [notice, *requests.notes, *findings])),
    )

    def draft(folder: Path) -> None:
        write_csv(report.kpis, folder / KPIS)
        for name, policy in policies.items():
            policy.save(folder / "policies" / f"{name}.safetensors")
        if trace:
            write_trace(folder / TRACE, scores, notice)
        sections = charts(system, scores, chosen.step_seconds)
        stamp = "The signal is synthetic." * requests.synthetic
        page = render(
            "fleet.html",
            answer=_headline(scores),
            made_up=notice,
            warnings=[*requests.notes, *findings],
            report=report,
            scores=scores,
            settings=chosen,
            signals=requests,
            colours=COLOURS,
            millionths=MILLIONTHS,
            pictures=save_pictures(sections, folder / "figures", stamp, progress),
        )
        (folder / PAGE).write_text(page, "utf-8")

    write_folder(place, draft, force)
    return report


def _headline(scores: Mapping[str, Score]) -> str:
    """The page's title, which sets the last policy against the best other."""
    *_, name = scores
    others = _baselines(scores)
    if not others:
        return f"{name} is the only policy that was scored."
    return f"{name} wears the fleet {_wear_beside(scores, others[-1])}, the best other policy."


def _answer(system: Fleet, scores: Mapping[str, Score]) -> str:
    """Compare the last policy, which is Agent if it ran, with the first and the best other."""
    *_, name = scores
    unmet = {one: wording.percent(score.rollout.unmet_share, 1) for one, score in scores.items()}
    size = f"{system.size:,} {'battery' if system.size == 1 else 'batteries'}"
    start = f"With {size}, {name} leaves {unmet[name]} of the requested energy unmet"
    clauses = [f"{_wear_beside(scores, one)} ({unmet[one]} unmet)" for one in _baselines(scores)]
    return f"{start}, and wears {' and '.join(clauses)}." if clauses else f"{start}."


def _baselines(scores: Mapping[str, Score]) -> list[str]:
    """Of all policies but the last: the first, and then the one that wears least."""
    *others, _ = scores
    gentlest = sorted(others, key=lambda one: scores[one].wear.sum())
    return list(dict.fromkeys([*others[:1], *gentlest[:1]]))


def _wear_beside(scores: Mapping[str, Score], other: str) -> str:
    *_, last = scores.values()
    theirs = scores[other].wear.sum()
    change = round(100 * (last.wear.sum() / theirs - 1)) if theirs else 0
    direction = "more" if change > 0 else "less"
    return f"{abs(change)}% {direction} than {other}" if change else f"as much as {other}"
