import pytest

from fqi_battery.api import InputError, Scenario, read_scenario


def test_an_empty_file_is_the_thesis_scenario(tmp_path):
    (tmp_path / "s.toml").write_text("")
    assert read_scenario(tmp_path / "s.toml") == Scenario()


def test_paths_are_relative_to_the_file(tmp_path):
    (tmp_path / "s.toml").write_text('[tariff]\nsell = { file = "prices.csv" }')
    assert read_scenario(tmp_path / "s.toml").tariff.sell.file == tmp_path / "prices.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[battery]\ncapacity = 5", "battery.capacity: unknown setting. Did you mean battery.capa"),
        ("[battery]\nbuy = 0.3", "Did you mean tariff.buy?"),
        ("[battery]\ncapacity_kwh = -5", "capacity_kwh: found -5, but it should be greater than 0"),
        ("[battery]\ncharge_efficiency = 95", "less than or equal to 1"),
        ("[battery]\nprice_per_kwh = nan", "finite"),
        ("[battery]\nprice_per_kwh = true", "valid number"),
        ("[battery]\nmin_soc = 0.9\nmax_soc = 0.5", "min_soc must be below max_soc"),
        ("[grid]\ncharge_from_grid = true", "Set battery.max_c_rate or battery.max_charge_kw"),
        ('[tariff]\nbuy = "cheap"', "tariff.buy: found 'cheap'"),
        ("[tariff]\nbuy = { scale = 2 }", "tariff.buy: give file, made_up, or a column"),
        ("[tariff]\nbuy = 0,15", "line 2"),
        ('[time]\ntimezone = "Berlin"', "Europe/Berlin"),
        ("battery = 5", "should be a table"),
        ("format_version = 2", "Upgrade fqi-battery"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError) as error:
        read_scenario(tmp_path / "s.toml")
    assert "s.toml" in str(error.value)
    assert message in str(error.value)
