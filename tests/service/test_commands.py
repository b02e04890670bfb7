"""The commands that talk to Home Assistant, against the stand-in."""

import json

import pandas as pd
import pytest

from fqi_battery import api
from fqi_battery.service.settings import read_serve_settings
from fqi_battery.service.state import only_one
from fqi_battery.service.tokens import HOME_ASSISTANT_TOKEN
from tests.homes import readings
from tests.servers import HOST, free_port, wait_for_port
from tests.service import story
from tests.service.remote import Remote
from tests.service.stand_in import StandIn
from tests.service.story import run

pytestmark = pytest.mark.xdist_group("serve")
HOME = '[home_assistant]\nurl = "http://127.0.0.1:9"\n'
WHOLE = f'{HOME}[meters]\ngrid_import = ["sensor.a"]\n[sensors]\nsoc = "sensor.b"\n'


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with StandIn() as home:
        monkeypatch.setenv(HOME_ASSISTANT_TOKEN, home.token)
        yield home


def error_of(*arguments):
    result = run(*arguments)
    assert (result.exit_code != 0, "Traceback" in result.output) == (True, False)
    return result.output


def test_an_owners_first_day(home, tmp_path, monkeypatch):
    path = story.set_up(home, tmp_path, monkeypatch)
    battery = api.load_model("model").conditions.scenario.battery
    assert (battery.capacity_kwh, battery.max_charge_kw, battery.preset) == (10, 5, "home-lfp")
    assert "already exists" in error_of("serve", "init", "--url", home.url)
    story.watch(home, path)
    with only_one(tmp_path / "state"):
        assert "Another `serve`" in error_of("serve")
    story.drive(home, path)


def test_a_linked_pv_forecast_is_trained_for_and_planned_on(home, tmp_path, monkeypatch):
    solar = home.answers["energy/get_prefs"]["result"]["energy_sources"][1]
    solar["config_entry_solar_forecast"] = ["roof"]
    hours = pd.date_range(pd.Timestamp.now("UTC").floor("D"), periods=72, freq="h")
    path, lowest_kw = story.set_up(home, tmp_path, monkeypatch), []
    for share in (0.1, 1.5):
        wh = {at.isoformat(): 1000 * share * readings(days=1)[1][at.hour] for at in hours}
        home.answers["energy/solar_forecast"]["result"] = {"roof": {"wh_hours": wh}}
        decision = json.loads(run("serve", path, "--once").stdout)["decision"]
        assert "forecast" not in " ".join(decision["warnings"])
        lowest_kw.append(min(step["net_load_kw"] for step in decision["plan"]))
    assert lowest_kw[1] < lowest_kw[0] - 0.2


def test_without_home_assistant_it_only_answers_over_http(berlin_model, tmp_path):
    page, path = Remote(free_port(), "unused"), tmp_path / "serve.toml"
    path.write_text(f"model = '{berlin_model.folder}'\n[http]\nport = {page.port}")
    history = [{"timestamp": f"2019-06-01T{hour}:00+02:00", "load_kw": 1} for hour in (18, 19)]
    with story.serving(path, page) as process:
        wait_for_port(page.port, process)
        assert story.is_healthy(page)
        answer = page.rest("POST", "/decide", json={"history": history, "soc": 0.8})
    assert (answer["fallback"], answer["battery_kw"] > 0) == (False, True)


def test_init_names_a_flag_for_each_thing_that_it_cannot_find(home, tmp_path):
    told = error_of("serve", "init", "--url", home.url)
    asked = [line.partition(" Add ")[2].split()[0] for line in told.splitlines() if " Add " in line]
    assert asked == ["--soc", "--capacity-kwh", "--power-kw", "--vat", "--fees", "--grid-charging"]
    assert "--soc sensor.battery_soc" in told
    assert not list(tmp_path.iterdir())


def test_in_a_terminal_init_asks_and_asks_again(home, berlin_model, tmp_path, monkeypatch):
    monkeypatch.setattr("fqi_battery.cli.serve.can_ask", lambda: True)
    flags = "--url", home.url, "--model", berlin_model.folder
    result = run("serve", "init", *flags, input="sensor.none\n\nmuch\n19\n0.18\n")
    assert "has no sensor.none" in result.output
    settings = read_serve_settings(tmp_path / "serve.toml")
    assert (settings.sensors.soc, settings.model) == ("sensor.battery_soc", berlin_model.folder)
    assert (settings.prices.buy.scale, settings.prices.buy.add) == (1.19, 0.18)
    assert run("serve", "--once").exit_code == 0


def test_a_wrong_token_or_address_is_an_error_that_shows_no_token(home, monkeypatch):
    assert "cannot be reached" in error_of("serve", "init", "--url", f"http://{HOST}:{free_port()}")
    assert "HTTP status 404" in error_of("serve", "init", "--url", f"{home.url}/lovelace")
    assert "secret" not in error_of("serve", "init", "--url", f"http://me:secret@{HOST}")
    monkeypatch.setenv(HOME_ASSISTANT_TOKEN, "secret")
    told = error_of("serve", "init", "--url", home.url)
    assert ("refuses the token" in told, "secret" in told) == (True, False)
    monkeypatch.delenv(HOME_ASSISTANT_TOKEN)
    assert HOME_ASSISTANT_TOKEN in error_of("import", "--home-assistant", home.url)


def test_a_meter_without_statistics_is_named(home):
    flags = *story.ANSWERS.split(), "--meter", "charge=sensor.typo"
    assert "no statistics of sensor.typo." in error_of("serve", "init", "--url", home.url, *flags)


def test_import_takes_its_readings_from_home_assistant(home):
    result = run("import", "--home-assistant", home.url, "--out", "home.csv")
    assert result.exit_code == 0, result.output
    table = pd.read_csv("home.csv")
    hours = pd.to_datetime(table["timestamp"], utc=True).dt.hour
    assert len(table) == 63 * 24
    assert table["timestamp"][0][-6:] in ("+01:00", "+02:00")
    for name, day in zip(("load_kw", "pv_kw"), readings(days=1), strict=True):
        assert table[name].to_numpy() == pytest.approx(day[hours])


def test_assess_takes_the_zone_and_the_dashboards_prices_too(home, evaluations, no_pictures):
    result = run("assess", "--home-assistant", home.url, "--buy", 0.3)
    assert result.exit_code == 0, result.output
    scenario = evaluations[0][0].scenario
    assert (scenario.tariff.sell, scenario.time.timezone) == (0.08, "Europe/Berlin")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (HOME, "needs soc under [sensors]"),
        (f"drive = true\ncapacity_kwh = 5\n{WHOLE}", "way back to self-use"),
        (f'{HOME}token = "secret"', "set FQI_BATTERY_HA_TOKEN"),
        (WHOLE.replace("sensor.b", "Battery SoC"), "not an entity id"),
        ('[[inverter.actions.charge]]\naction = "a.b"\ndata = {v = "{watts}"}', "{power_w}"),
        ('[[inverter.actions.hold]]\naction = "a.b"\ndata = {v = "{power_w}"}', "hold has no"),
        ("format_version = 2", "Upgrade"),
        (WHOLE, "Add [prices.buy]"),
        ('[http]\nhost = "0.0.0.0"', "a token is needed"),
    ],
)
def test_bad_settings_are_refused_with_a_mend(tmp_path, berlin_model, text, told):
    (tmp_path / "serve.toml").write_text(f"model = '{berlin_model.folder}'\n{text}")
    error = error_of("serve", tmp_path / "serve.toml")
    assert (told in error, "secret" in error) == (True, False), error
