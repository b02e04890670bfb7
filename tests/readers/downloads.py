"""Random downloads: a synthetic home, in a language, structure and container drawn by a seed."""

import csv
import io
import json
import random
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pandas as pd

WORDS = {
    "time": "Time|Zeit|Horodatage|Tijdstip|Fecha y hora|Data e ora|Tid",
    "start": "Start|Beginn|Début|Van|Inicio|Inizio|Från",
    "end": "End|Ende|Fin|Tot|Fin|Fine|Till",
    "to": "to|bis|-|tot|-|-|-",
    "import": "Import|Netzbezug|Soutirage|Afname|Importada|Prelievo|Uttag",
    "export": "Export|Einspeisung|Injection|Teruglevering|Excedentes|Immissione|Inmatning",
    "load": "Consumption|Verbrauch|Consommation|Verbruik|Consumo|Consumo|Förbrukning",
    "pv": "Generation|Erzeugung|Production|Opwek|Generación|Produzione|Produktion",
    "price": "Price|Preis|Prix|Prijs|Precio|Prezzo|Pris",
    "net": "Net|Saldo|Solde|Saldo|Neto|Saldo|Netto",
    "value": "Value|Wert|Valeur|Waarde|Valor|Valore|Värde",
    "type": "Type|Art|Sens|Soort|Tipo|Tipo|Typ",
    "unit": "Unit|Einheit|Unité|Eenheid|Unidad|Unità|Enhet",
    "total": "Total|Summe|Total|Totaal|Total|Totale|Summa",
    "day": "peak|HT|HP|normaal|punta|F1|dag",
    "night": "off-peak|NT|HC|dal|valle|F2|natt",
    "cost": "Cost|Kosten|Coût|Kosten|Coste|Costo|Kostnad",
    "gas": "Gas|Gas|Gaz|Gas|Gas|Gas|Gas",
    "current": "Grid current|Netzstrom|Courant réseau|Stroomsterkte|Corriente|Corrente|Ström",
}
OBIS = {"import": "1-1:1.29.0", "export": "1-1:2.29.0"}
STARTS = [
    ("Europe/Berlin", "2024-06-14"),
    ("Europe/Berlin", "2024-03-30"),
    ("Europe/Berlin", "2024-10-26"),
    ("America/Chicago", "2024-11-02"),
    ("America/Chicago", "2025-08-20"),
    ("Australia/Sydney", "2024-04-06"),
]
CHOICES = {
    "source": ["meter", "meter", "meter without PV", "inverter", "inverter and meter", "market"],
    "structure": ["wide", "wide", "stacked", "stacked by day", "side by side", "typed", "grouped"],
    "stamps": ["start", "end", "unnamed end", "range", "both", "UTC", "UTC and local", "offset"],
    "unit in": ["name", "name", "row", "title", "column"],
    "container": ["csv", "csv", "csv", "xlsx", "ods", "zip", "json"],
}
QUIRKS = [
    "OBIS", "home's words", "registers", "negative export", "net", "copy", "cost", "gas",
    "current", "totals", "not yet", "mislabelled", "newest first",
]  # fmt: skip


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    values: np.ndarray


class Download:
    """`truth` holds what a clean file may say of it, and `needed` the columns that it must."""

    def __init__(self, seed: int):
        self.rng = rng = random.Random(seed)
        self.noise = np.random.default_rng(seed)
        language = rng.randrange(7)
        self.words = {key: words.split("|")[language] for key, words in WORDS.items()}
        self.drawn = {key: rng.choice(values) for key, values in CHOICES.items()}
        self.quirks = [quirk for quirk in QUIRKS if rng.random() < 0.2]
        if self.drawn["container"] == "json":
            self.drawn |= {"structure": rng.choice(["wide", "typed"]), "unit in": "column"}
        self.zone, day = rng.choice(STARTS)
        self.step = pd.Timedelta(minutes=rng.choice([15, 30, 60]))
        end = pd.Timestamp(day) + pd.Timedelta(days=3)
        self.starts = pd.date_range(day, end, freq=self.step, tz=self.zone, inclusive="left")
        self.known = len(self.starts) - ("not yet" in self.quirks) * rng.randrange(3, 12)
        self.truth, self.needed = self._home()
        self.signals = self._signals()

    def __repr__(self):
        return f"{self.drawn} {self.quirks} {self.zone} {self.words['load']}"

    def _home(self):
        source, size = self.drawn["source"], len(self.starts)
        hour = np.array(self.starts.hour + self.starts.minute / 60) + self.step.seconds / 7200
        if source == "market":
            price = 0.08 + 0.04 * np.cos((hour - 19) * np.pi / 6) + self.noise.normal(0, 0.01, size)
            return {"price": price.round(4)}, ["price"]
        load = self.noise.uniform(0.15, 0.6, size) + 0.8 * np.exp(-(((hour - 19) / 2) ** 2))
        sun = np.maximum(np.cos((hour - 12.7) * np.pi / 12), 0) * self.noise.uniform(0.6, 1, size)
        load, pv = load.round(2), (4 * sun * (source != "meter without PV")).round(2)
        flows = {"import": np.maximum(load - pv, 0), "export": np.maximum(pv - load, 0)}
        roles = {
            "meter": ["import", "export"],
            "meter without PV": ["import"],
            "inverter": ["load", "pv"],
            "inverter and meter": ["load", "pv", "import", "export"],
        }[source]
        return {"load": load, "pv": pv, **flows}, roles

    def _signals(self):
        words, quirks, size = self.words, self.quirks, len(self.starts)
        if self.needed == ["price"]:
            unit, factor = self.rng.choice([("EUR/MWh", 1000), ("ct/kWh", 100), ("EUR/kWh", 1)])
            return [Signal(words["price"], unit, factor * self.truth["price"])]
        hours = self.step.seconds / 3600
        factors = {"kWh": hours, "Wh": 1000 * hours, "kW": 1, "W": 1000}
        unit, other = self.rng.sample(list(factors), 2)
        names = dict(words)
        if self.drawn["source"].startswith("meter") and "home's words" in quirks:
            names |= {"import": words["load"], "export": words["pv"]}
        signals = []
        for role in self.needed:
            name = OBIS.get(role, names[role]) if "OBIS" in quirks else names[role]
            kw = self.truth[role] * (-1 if role == "export" and "negative export" in quirks else 1)
            if "registers" in quirks and role in OBIS:
                by_day = (self.starts.hour >= 7) & (self.starts.hour < 17)
                for register, used in (("day", by_day), ("night", ~by_day)):
                    values = np.where(used, factors[unit] * kw, np.nan)
                    signals.append(Signal(f"{name} {words[register]}", unit, values))
            else:
                signals.append(Signal(name, unit, factors[unit] * kw))
            if "copy" in quirks and self.drawn["unit in"] != "title":
                signals.append(Signal(name, other, factors[other] * kw))
        net_kw = self.truth["import"] - self.truth["export"]
        decoys = {
            "net": (unit, factors[unit] * net_kw),
            "cost": ("EUR", 0.3 * hours * self.truth["import"]),
            "gas": ("m³", self.noise.uniform(0, 0.3, size)),
            "current": ("A", np.abs(net_kw) / 0.23),
        }
        signals += [Signal(words[key], *decoy) for key, decoy in decoys.items() if key in quirks]
        return signals

    def _clock(self, moments):
        """Wall-clock text. If mislabelled, the moment of a change is on the clock before it."""
        before = pd.Timedelta(seconds=int("mislabelled" in self.quirks))
        return list(((moments - before).tz_localize(None) + before).strftime("%Y-%m-%d %H:%M"))

    def _times(self):
        """The time columns, by name."""
        time, start, end, to = (self.words[key] for key in ("time", "start", "end", "to"))
        starts, ends = self._clock(self.starts), self._clock(self.starts + self.step)
        utc = list(self.starts.tz_convert("UTC").strftime("%Y-%m-%d %H:%M"))
        return {
            "start": {time: starts},
            "end": {f"{time} ({end})": ends},
            "unnamed end": {time: ends},
            "range": {time: [f"{a} {to} {b}" for a, b in zip(starts, ends, strict=True)]},
            "both": {start: starts, end: ends},
            "UTC": {self.rng.choice([f"{time} (UTC)", f"{time}UTC", f"{time}_utc"]): utc},
            "UTC and local": {f"{time} UTC": utc, time: starts},
            "offset": {time: [moment.isoformat() for moment in self.starts]},
        }[self.drawn["stamps"]]

    def _unit_place(self, signal):
        place = self.drawn["unit in"]
        if place == "title" and signal.unit != self.signals[0].unit:
            return "name"
        return "column" if place == "row" and self.drawn["structure"] == "typed" else place

    def _named(self, signal):
        is_in_name = self._unit_place(signal) == "name"
        return f"{signal.name} ({signal.unit})" if is_in_name else signal.name

    def _cell(self, signal, row):
        if row >= self.known:
            return self.not_yet
        return None if np.isnan(signal.values[row]) else round(float(signal.values[row]), 5) + 0.0

    def _block(self, signals, rows):
        """A header, and then the readings."""
        names, units, columns = list(self.times), [None] * len(self.times), []
        totals = [self.words["total"], *units[1:]]
        for signal in signals:
            beside = self._unit_place(signal) == "column"
            names += [self._named(signal), *[self.words["unit"]] * beside]
            units += [f"[{signal.unit}]", *[None] * beside]
            totals += [round(float(np.nansum(signal.values[rows])), 3), *[None] * beside]
            columns += [[self._cell(signal, row) for row in rows]]
            columns += [[signal.unit] * len(rows)] * beside
        times = [[cells[row] for row in rows] for cells in self.times.values()]
        body = [list(row) for row in zip(*times, *columns, strict=True)]
        header = [names, *[units] * (self.drawn["unit in"] == "row")]
        return header + body + [totals] * ("totals" in self.quirks)

    def _headed(self, signal, rows):
        """A block whose column is named alike for every signal, under a heading."""
        return [[signal.name], *self._block([replace(signal, name=self.words["value"])], rows)]

    def _sheet(self, rows):
        signals, structure = self.signals, self.drawn["structure"]
        if structure == "wide":
            return self._block(signals, rows)
        if structure == "grouped":
            above = [None] * len(self.times)
            for signal in signals:
                above += [signal.name, *[None] * (self._unit_place(signal) == "column")]
            alike = [replace(signal, name=self.words["value"]) for signal in signals]
            return [above, *self._block(alike, rows)]
        if structure == "typed":
            return self._typed(rows)
        if structure == "side by side":
            blocks = [self._block([signal], rows) for signal in signals]
            gap = [None] * self.rng.randrange(2)
            return [[c for part in row for c in part + gap] for row in zip(*blocks, strict=True)]
        days = self.starts.day if structure == "stacked by day" else np.zeros(len(self.starts))
        parts = [[row for row in rows if days[row] == day] for day in dict.fromkeys(days[rows])]
        blocks = [self._headed(signal, part) for part in parts for signal in signals]
        return [row for block in blocks for row in [*block, []]]

    def _typed(self, rows):
        """One column of values, and one that says what each is."""
        beside = self._unit_place(self.signals[0]) == "column"
        names = [*self.times, *(self.words[key] for key in ("type", "value", *["unit"] * beside))]
        pairs = [(row, signal) for row in rows for signal in self.signals]
        if self.rng.random() < 0.5:
            pairs = [(row, signal) for signal in self.signals for row in rows]
        return [names] + [
            [
                *(cells[row] for cells in self.times.values()),
                self._named(signal),
                self._cell(signal, row),
                *[signal.unit] * beside,
            ]
            for row, signal in pairs
            if not np.isnan(signal.values[row])
        ]

    def _titled(self, rows):
        title = [["Portal"], [self.words["unit"], self.signals[0].unit], []]
        return title * (self.drawn["unit in"] == "title") + self._sheet(rows)

    def _records(self, rows):
        if self.drawn["structure"] == "typed":
            names, *body = self._typed(rows)
            return [dict(zip(names, row, strict=True)) for row in body]
        records = [{name: cells[row] for name, cells in self.times.items()} for row in rows]
        for record, row in zip(records, rows, strict=True):
            for signal in self.signals:
                record.setdefault(signal.name, {})[signal.unit] = self._cell(signal, row)
        return records

    def write(self, folder: Path) -> Path:
        container = self.drawn["container"]
        self.times, self.not_yet = self._times(), self.rng.choice([None, "--", "N/A"])
        rows = list(range(len(self.starts)))[:: -1 if "newest first" in self.quirks else 1]
        marks = self.rng.choice([",.", ";,", "\t."])
        path = folder / f"download.{container}"
        if container == "json":
            path.write_text(json.dumps({"site": {"id": 7, "readings": self._records(rows)}}))
        elif container == "csv":
            path.write_text(as_csv(self._titled(rows), *marks), encoding="utf-8")
        elif container == "zip":
            first = [row for row in rows if self.starts.day[row] == self.starts.day[0]]
            parts = {"1.csv": first, "2.csv": [row for row in rows if row not in first]}
            write_zip(path, {name: as_csv(self._titled(r), *marks) for name, r in parts.items()})
        else:
            {"xlsx": write_xlsx, "ods": write_ods}[container](path, self._titled(rows))
        return path


def as_csv(sheet, separator, decimal):
    sink = io.StringIO()
    csv.writer(sink, delimiter=separator, lineterminator="\n").writerows(
        [f"{cell:.5f}".replace(".", decimal) if isinstance(cell, float) else cell for cell in row]
        for row in sheet
    )
    return sink.getvalue()


def write_zip(path, members):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def write_xlsx(path, sheet):
    workbook = openpyxl.Workbook()
    for row in sheet:
        workbook.active.append(row)
    workbook.save(path)


def write_ods(path, sheet):
    def cell(value):
        if isinstance(value, float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if value is None:
            return "<table:table-cell/>"
        text = f"<text:p>{escape(value)}</text:p>"
        return f'<table:table-cell office:value-type="string">{text}</table:table-cell>'

    def spaces(*names):
        return " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in names)

    rows = (
        f"<table:table-row>{''.join(map(cell, row or [None]))}</table:table-row>" for row in sheet
    )
    content = (
        f"<office:document-content {spaces('office', 'table', 'text')}><office:body>"
        f'<office:spreadsheet><table:table table:name="Sheet1">{"".join(rows)}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": f"<manifest:manifest {spaces('manifest')}/>",
        "content.xml": content,
    }
    write_zip(path, members)
