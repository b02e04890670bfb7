"""An assessment's answer and a short table, for a terminal of 80 columns."""

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from fqi_battery.assessment import wording
from fqi_battery.assessment.answer import answer, caveats, synthetic_notice
from fqi_battery.assessment.results import Assessment
from fqi_battery.assessment.tables import rows_by_size

_TITLES = ("Price", "Saves a year", "Years to pay back", "Life", "Gain", "Pays below")


def print_assessment(assessment: Assessment, console: Console) -> None:
    """Everything is printed as `Text`, so that no name is taken for markup."""
    size, *others = answer(assessment)
    console.print(Text(size, style="bold"))
    for sentence in (*others, *caveats(assessment)):
        console.print(Text(sentence))
    columns = (Column(title, justify="right", overflow="fold") for title in _TITLES)
    table = Table("Size", *columns, box=box.SIMPLE_HEAD, padding=(0, 0, 0, 1), show_edge=False)
    for row in rows_by_size(assessment):
        cells = (row.title, row.cost, row.saving, row.payback, row.life, row.gain, row.break_even)
        table.add_row(*map(Text, cells), style="bold" if row.is_recommended else None)
    console.print("", table, "")
    key = (
        f"In {assessment.scenario.tariff.currency}, "
        f"{wording.POLICY_PHRASES[assessment.recommended.policy]}. The gain is what the battery "
        f"saves over its life, less its price and {wording.rate(assessment.terms.discount_rate)} "
        "interest a year. Below the last price, there is a gain."
    )
    console.print(Text(key, style="dim"))
    if notice := synthetic_notice(assessment):
        console.print(Text(notice, style="bold yellow"))
