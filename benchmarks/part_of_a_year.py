"""Whether the range from part of a year holds: python benchmarks/part_of_a_year.py HOMES...

Each home's year is cut to 3 and to 6 months, from four starts each. The table gives how often the
range of the ordinary 10 kWh battery's first-year saving holds the whole year's figure.
"""

import sys
from dataclasses import replace

import numpy as np
from own_history import COMPARED, TARIFFS, home_of, scenario_of

from fqi_battery.assessment.evaluate import play
from fqi_battery.assessment.home import AssessedHome
from fqi_battery.assessment.ranges import ranges
from fqi_battery.assessment.results import ORDINARY
from fqi_battery.assessment.year import ScoredYear
from fqi_battery.evaluation.finance import Terms
from fqi_battery.series.timeline import DAY_S
from fqi_battery.sites.homes import home_files

FIRST_DAYS = {91: (0, 91, 182, 273), 182: (0, 60, 120, 182)}
ONE_YEAR = Terms(longest_life_years=1)


def saving(home: AssessedHome) -> tuple[float, float, float]:
    """The first-year saving, and the ends of its range."""
    year = ScoredYear.of(home)
    lifetime = play(year, [], COMPARED, ORDINARY, ONE_YEAR)
    return lifetime.own.savings[0], *ranges(0.0, lifetime, year, ONE_YEAR)[0].saving_first_year


def cut(home: AssessedHome, first: int, days: int) -> AssessedHome:
    per_day = DAY_S // home.series.step_s
    return replace(home, series=home.series.rows(first * per_day, (first + days) * per_day))


def main(*folders: str) -> None:
    print("| Tariff | Days | Cuts | Range holds | Median error | Median half width |")
    print("|---" * 6 + "|")
    for tariff in TARIFFS:
        homes = [home_of(path, scenario_of(tariff)) for path in home_files(folders)]
        wholes = [saving(home)[0] for home in homes]
        for days, firsts in FIRST_DAYS.items():
            found = np.array([[saving(cut(home, x, days)) for home in homes] for x in firsts])
            value, low, high = found.transpose(2, 0, 1)
            holds = ((low <= wholes) & (wholes <= high)).mean()
            error, width = (np.median(np.abs(x / wholes)) for x in (value - wholes, high - low))
            cells = tariff, days, value.size, f"{holds:.0%}", f"{error:.0%}", f"{width / 2:.0%}"
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
