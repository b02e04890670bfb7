"""Which column is what: by its words, by its shape, or by asking."""

import numpy as np
import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.readers import vocabulary
from fqi_battery.readers.questions import Question

TIMES = pd.date_range("2024-06-10", periods=3 * 48, freq="30min")
HOUR = np.asarray(TIMES.hour + TIMES.minute / 60)
NOISE = np.random.default_rng(0).uniform(0, 0.2, (2, len(TIMES)))
LOAD = (0.3 + 1.2 * (abs(HOUR - 19) < 2) + NOISE[0]).round(2)
PV = (np.maximum(4 - 0.1 * (HOUR - 13) ** 2, 0) * (1 - NOISE[1])).round(2)
IMPORT, EXPORT = np.maximum(LOAD - PV, 0), np.maximum(PV - LOAD, 0)
METER = {"import_kw": IMPORT, "export_kw": EXPORT}
HOME = {"load_kw": LOAD, "pv_kw": PV}
NO_PV = {"load_kw": LOAD, "import_kw": LOAD}
DAY = abs(HOUR - 13) < 5
ALONE = {"load_kw": LOAD}
WIND = (5 * NOISE[1]).round(2)


def counter(power_kw):
    return 5000 + np.append(0, np.cumsum(power_kw / 2)[:-1])


@pytest.fixture
def read(tmp_path):
    def read(*tables, title="", times=TIMES, **options):
        paths = [tmp_path / f"{number}.csv" for number in range(len(tables))]
        for path, table in zip(paths, tables, strict=True):
            rows = pd.DataFrame({"Time": times, **table}).to_csv(index=False, float_format="%.10g")
            path.write_text(title + rows, "utf-8")
        return api.import_files(paths, **{"timezone": "Europe/Berlin"} | options)

    return read


def assert_holds(imported, expected):
    assert set(imported.table) - {"timestamp", "filled"} == set(expected)
    for name, values in expected.items():
        assert list(imported.table[name][:-1]) == pytest.approx(values[: len(imported.table) - 1])


@pytest.mark.parametrize(
    ("table", "expected", "warning"),
    [
        ({"Consumption kW": IMPORT, "Production kW": EXPORT, "Net kW": LOAD - PV}, METER, None),
        ({"Kulutus kW": LOAD, "Tuotanto kW": PV}, HOME, None),
        ({"Zużycie kWh": LOAD / 2, "Koszt (PLN)": LOAD * NOISE[1]}, NO_PV, None),
        ({"Consumption (kWh)": LOAD / 2, "Standing Charge (p)": NOISE[1]}, NO_PV, None),
        ({"+A kWh": IMPORT / 2, "-A kWh": EXPORT / 2, "+R": WIND}, METER, None),
        ({"Delivered kW": IMPORT, "Received kW": EXPORT}, METER, None),
        ({"Received kW": IMPORT, "Delivered kW": EXPORT}, METER, "follows the sun"),
        ({"Strom kW": IMPORT, "Strom Einspeisung kW": EXPORT}, METER, "taken for the import"),
        ({"AE kW": IMPORT, "AS kW": EXPORT}, METER, "follows the sun"),
        ({"Active kW": IMPORT, "Returned kW": EXPORT, "U": 230 + WIND}, METER, "for the import"),
        ({"Pac W": 1000 * PV, "Pdc1": 1040 * PV, "Udc1": 70 * PV}, {"pv_kw": PV}, "for the pv"),
        ({"Import kW": IMPORT, "Consumo kW": IMPORT, "Export kW": EXPORT}, METER, None),
        ({"Cantidad kW": LOAD}, NO_PV, "does not follow the sun"),
        ({"1-0:1.8.0": counter(IMPORT), "1-0:2.8.0": counter(EXPORT)}, METER, "Only kWh"),
        ({"P 1.7.0": 1000 * IMPORT, "P 2.7.0": 1000 * EXPORT, "P 3.7.0": WIND}, METER, "Only W "),
        ({"Out Wh": 1000 * counter(PV) + 7e6, "DC V": WIND}, {"pv_kw": PV}, "follows the sun"),
        ({"Import HT kW": LOAD * DAY, "Import NT kW": LOAD * ~DAY}, {"import_kw": LOAD}, None),
        ({"Load kW": LOAD, "Sauna": 3 * (HOUR == 18)}, ALONE, "'Sauna'"),
        ({"Bezug kW": IMPORT, "Export kW": EXPORT, "Grid kW": WIND}, METER, "does not fit"),
        ({"Load kW": LOAD, "PV kW": PV, "Export kW": 2 * PV}, HOME | {"export_kw": 2 * PV}, "more"),
        ({"kW": LOAD, "kWh": LOAD / 2}, NO_PV, "does not follow the sun"),
        ({"Load L1 W": 400 * LOAD, "Load L2 W": 600 * LOAD, "Load kW": LOAD}, ALONE, None),
        ({"Load kW": LOAD, "PV kW": PV, "Rest kW": LOAD - PV, "Week": TIMES.day}, HOME, None),
        ({"Load kW": LOAD, "PV kW": PV, "Garage kW": PV / 3}, HOME, "'Garage kW'"),
        ({"Load kW": LOAD, "PV kW": PV, "Grid kW": PV - LOAD}, HOME | METER, None),
        ({"Load kW": LOAD, "Garage $ kW": WIND}, ALONE, "'Garage $ kW'"),
        ({"Load kW": LOAD, "Z2": 20_240_101 + np.arange(144) * 3}, ALONE, "'Z2'"),
        ({"Load kW": LOAD, "Lifetime": (4e3 * counter(WIND)).round()}, ALONE, "'Lifetime'"),
        ({"Load kW": LOAD, "Day": WIND * DAY}, ALONE, "'Day'"),
        ({"Import kW": LOAD - PV, "Export kW": EXPORT}, METER | {"import_kw": LOAD - PV}, "signs"),
        ({"Import kW": IMPORT, "Net kW": LOAD - PV}, METER, None),
        ({"Active energy Wh (1)": 500 * LOAD, "Returned energy Wh (1)": 0 * PV},
         {"import_kw": LOAD, "export_kw": 0 * PV}, "beside the export"),
        ({"Load kW": LOAD, "Generation kW": WIND}, HOME | {"pv_kw": WIND}, "wind"),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else "",
)  # fmt: skip
def test_each_column_is_used_explained_or_named(read, table, expected, warning):
    imported = read(table)
    assert_holds(imported, expected)
    assert warning in " ".join(imported.warnings) if warning else not imported.warnings


@pytest.mark.parametrize(
    ("table", "answer"),
    [
        ({"Load kW": PV, "PV kW": LOAD}, "pv=Load kW"),
        ({"PV kW": LOAD}, "load=PV kW"),
        ({"Verbrauch kW": EXPORT}, "export=Verbrauch kW"),
        ({"Consumption kW": IMPORT, "Solar kW": PV}, "import=Consumption kW"),
        ({"Consumption kW": LOAD, "Export kW": EXPORT}, "load=Consumption kW"),
        ({"PV 1 kW": PV, "PV 2 kW": PV}, ("pv=PV 1 kW", "pv=PV 2 kW")),
        ({"PV house kW": PV, "PV barn kW": 0.98 * PV}, "pv=PV barn kW"),
        ({"Generalusage kW": LOAD, "Controlled load kW": WIND}, "import=Generalusage kW"),
        ({"Volume": 900 * LOAD, "XYZ": 70 * WIND}, "price=XYZ"),
        ({"Verbrauch": LOAD}, None),
    ],
)
def test_words_and_shape_that_disagree_are_a_question(read, table, answer):
    with pytest.raises(api.InputError, match="--column" if answer else "--unit") as error:
        read(table)
    assert not answer or answer in [one.value for one in error.value.answers]
    assert not answer or isinstance(error.value, Question)


def test_no_load_is_made_from_pv_that_cannot_explain_the_export(read):
    with pytest.raises(api.InputError, match="far more than the PV"):
        read(METER | {"pv_kw": 0 * PV})


def test_the_first_answer_for_a_meters_solar_is_the_export(read):
    table = {"Generalusage kW": IMPORT, "Solar kW": EXPORT, "Solar register kWh": 0}
    with pytest.raises(Question) as error:
        read(table)
    assert error.value.answers[0].value == "export=Solar kW"
    assert_holds(read(table, columns={"export": "Solar kW"}), METER)


def test_a_chosen_column_does_not_hide_its_rival(read):
    imported = read({"Usage A kW": IMPORT, "Usage B kW": WIND}, columns={"import": "Usage A"})
    assert ["'Usage B kW'" in warning for warning in imported.warnings] == [True]


def test_an_inverter_without_a_meter_gives_only_pv(read):
    table = {"Production (W)": 1000 * PV[PV > 0], "Consumption (W)": 0, "Grid (W)": 0}
    imported = read(table, times=TIMES[PV > 0])
    assert_holds(imported, {"pv_kw": np.trim_zeros(PV)})


def test_what_the_user_states_stands_with_a_warning(read):
    imported = read({"a kW": PV, "b kW": LOAD}, columns={"load": "#2"}, ignore=["b kW"])
    assert_holds(imported, {"load_kw": PV})
    assert ["follows the sun" in warning for warning in imported.warnings] == [True]


@pytest.mark.parametrize(
    ("title", "header", "name"),
    [("Direction,Feed-in", "kW", "export_kw"), ("OBIS,1-1:2.29.0", "Verbrauch kW", "export_kw")],
)
def test_a_title_gives_the_direction(read, title, header, name):
    assert_holds(read({header: EXPORT}, title=f"{title}\n\n"), {name: EXPORT})


def test_a_consumption_is_judged_again_beside_other_files(read):
    assert_holds(read({"Verbrauch kW": IMPORT}, {"Einspeisung kW": EXPORT}), METER)
    joined = read({"Verbrauch kW": LOAD}, {"PV kW": PV})
    assert_holds(joined, HOME)
    assert "taken for the whole load" in joined.warnings[0]
    with pytest.raises(api.InputError, match="also needs the export"):
        read({"Verbrauch kW": IMPORT}, {"PV kW": PV})


@pytest.mark.parametrize("zone", ["Australia/Brisbane", None])
def test_stamps_in_utc_far_from_greenwich_raise_no_alarm(read, zone):
    times = TIMES.tz_localize("Australia/Brisbane").tz_convert("UTC")
    imported = read({"Consumption (kW)": IMPORT, "Export (kW)": EXPORT}, times=times, timezone=zone)
    assert_holds(imported, METER)
    assert not imported.warnings


@pytest.mark.parametrize(("header", "warns"), [("Price (EUR/kWh)", 1), ("Price (HUF/kWh)", 0)])
def test_a_price_out_of_its_range_is_named(read, header, warns):
    assert len(read({header: 80 * LOAD}).warnings) == warns


@pytest.mark.parametrize(
    ("label", "meaning"),
    [
        ("unit_load_cost", "price"),
        ("unit_prod_price", "sell"),
        ("Import cost (EUR)", None),
        ("Akku Stromstärke [A]", None),
        ("battery_energy_exported", "discharge"),
        ("battery_energy_imported_from_solar", "charge"),
        ("Akkuentnahme", "discharge"),
        ("Energija A-", "export"),
        ("Q+ Prejeta jalova moč", None),
        ("Gesamterzeugung (1-1:2.9.0 G.01)", "export"),
        ("1-0:16.7.0*255", "grid"),
        ("1-0:32.7.0", None),
        ("Export 1.8.2024", "export"),
        ("Ηλιακή", None),
    ],
)
def test_a_label_means(label, meaning):
    assert vocabulary.meaning(label) == meaning
