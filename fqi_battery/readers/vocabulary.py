"""What the words of a header mean, in the common European languages."""

import re
import unicodedata
from typing import Literal, NamedTuple


def plain(text: str) -> str:
    """Lower-case words without accents, with single spaces between them."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:300])
    text = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    unaccented = "".join(c for c in text if not unicodedata.combining(c))
    return " ".join(re.findall(r"[a-z0-9]+", unaccented))


_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l"})


def _any(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})\b".replace("~", " ").replace("*", r"\w*"))


# In these lists, * stands for any letters and ~ for a space.
_NO_READING = _any(
    """cost* kosten cout* costo coste compensation revenue amount betrag bedrag montant
    direkt* direct* eigen* self* autocons* zelf* aus~pv ins~gebaude begrenzung limit* curtail*
    reactive blind* reactiv* reattiva apparent voltage spannung vehicle ev wallbox
    gas gaz water wasser* heat~?pump warmepumpe warmtepomp boiler
    max maximum min~power minimum peak~demand irradian* dc cell intraday status quality
    (?:solar|pv|grid|battery)~to~(?:home|house|load)"""
)
_FORECAST = _any("forecast* prognose* prevision* voorspell*")
_IRRADIANCE = _any("irradiance ghi globalstrahlung")
_NOT_GLOBAL = _any("direct diffuse normal beam clear* tilted plane poa dni dhi min* max* p\\d+")
_BATTERY = _any("batt* bateria* akku* accu *speicher* powerwall* storage accumulo")
_DISCHARGE = _any(
    "discharg* *entlad* decharge* scaric* descarg* ontla* urladd* from vom aus von out output"
)
_CHARGE = _any("charg* *ladung *laden caric* carg* opla* *laddning to zum in input")
_STATE_OF_CHARGE = _any(
    "soc ladezustand ladestand energy~remaining state~of~charge battery~level charge~level"
)
BARE_DISCHARGE = _any("discharg* entlad*")
BARE_CHARGE = _any("charge charged charging ladung laden")
"""Side by side they are a battery's, though "charge" alone is French for the load."""
_MEANINGS = {
    "price": _any(
        """*price* *preis* prix prezz* precio* preco* *prijs* *prijzen *pris cena hinta spot
        day~ahead"""
    ),
    "export": _any(
        """export* feed~?in fed~in to~grid *einspeis* ins~netz inject* immess* immiss* inyec*
        vertid* excedente* terugl* teruggel* injec* return* sold surplus inmat* oddan* 2~8~\\d"""
    ),
    "import": _any(
        """import* from~grid grid~consumption *bezug vom~netz offtake afname *soutir*
        prelev* preliev* levering geleverd purchased bought uttag pobr* usage 1~8~\\d"""
    ),
    "pv": _any(
        """pv* fv solar* solaire* photovolt* fotovolt* produ[ck]* prodott* produz* *produktion
        *erzeug* *ertrag generat* generac* geracao yield opwek* opgewekt* opbrengst zon*
        solcell* tuotanto re~gen"""
    ),
    "load": _any(
        """load* last *lastgang home house* haus* demand consum* consomm* *verbrauch* *verbruik*
        *forbruk* *forbrug* zuzycie spotreba kulutus charge carico carga"""
    ),
    "grid": _any("grid net netz* reseau rete red rede nat"),
    "ambient": _any("ambient* temp temperat* outdoor* aussentemp* t2m"),
    "fr_signal": _any("fr~signal regulation~signal reg~?[ad]"),
}
_BUY, _SELL = _any("buy* import* purchase"), _any("sell* export* feed~?in")
METER_WORDS = _any("consum* consomm* verbrauch verbruik forbruk* forbrug*")
"""They mean the load, except on a meter that also counts exports."""
REGISTER = _any(
    """day night peak offpeak dag nacht tag jour nuit ht nt hp hc dal normaal piek [tfl][123]
    tariff?~?[123] tarief~?[12] phase~?[123abc] [12]~8~[12]"""
)
COUNTER = _any("counter cumul* kumul* *zahlerstand meterstand index lifetime meter~reading lettura")
VALUE = _any("value* valeur valore valor wert* waarde volume* menge state energy energie power kwh")
UNIT = _any("unit units unite unita unidad einheit eenheid enhet uom")
TIME = _any(
    """time* *time date* datum* *zeit* *tijd* horodat* heure data ora orario fecha hora dia giorno
    tid* czas ts epoch unix* period* interval* start* begin* end* mtu last~changed"""
)
PERSONAL = _any(
    "name nom nome nombre naam address* adres* indirizzo direccion anschrift customer kunde owner"
)
START = _any("start* begin* from von ab debut van inizio dal inicio desde fran fra")
END = _any(
    "end* *ending until to bis fin tot eind* fine al hasta slut* till *ende koniec konec lopp*"
)

_MONTHS = """jan gen ene sty|feb fev lut|mar mrz maa mrt|apr avr abr kwi|may mai mei mag maj|
jun juin giu cze|jul juil lug lip|aug aou ago sie|sep set wrz|oct okt ott out paz|nov lis|
dec dez dic des gru"""


def month_number(word: str) -> int | None:
    for number, starts in enumerate(_MONTHS.split("|"), 1):
        if word.startswith(tuple(starts.split())):
            return number
    return None


def is_no_reading(label: str) -> bool:
    return "%" in label or bool(_NO_READING.search(plain(label)))


def meaning(label: str) -> str | None:
    """A `Quantity`; "grid" or "battery" for a signed flow; or None."""
    words = plain(label)
    unit = unit_in(label)
    if _STATE_OF_CHARGE.search(words) or ("%" in label and _BATTERY.search(words)):
        return "soc"
    if _FORECAST.search(words) and _IRRADIANCE.search(words):
        return None if _NOT_GLOBAL.search(words) else "irradiance_forecast"
    if is_no_reading(label):
        return None
    if (unit and unit.kind == "price") or (not unit and _MEANINGS["price"].search(words)):
        return "buy" if _BUY.search(words) else "sell" if _SELL.search(words) else "price"
    if words in ("buy", "sell"):
        return words
    if _BATTERY.search(words) and not re.search("temp|capa|kapa", words):
        sides = {"discharge": _DISCHARGE, "charge": _CHARGE}
        return next((side for side, pattern in sides.items() if pattern.search(words)), "battery")
    if re.search(r"\bnet\b", words) and _MEANINGS["load"].search(words):
        return "grid"
    found = next((name for name, pattern in _MEANINGS.items() if pattern.search(words)), None)
    if _FORECAST.search(words):
        return f"{found}_forecast" if found in ("load", "pv") else None
    return "ambient" if found and _MEANINGS["ambient"].search(words) else found


class Unit(NamedTuple):
    name: str
    kind: Literal["power", "energy", "price", "plain"]
    factor: float
    """To kW, kWh, or currency per kWh."""


AS_WRITTEN = Unit("as written", "plain", 1.0)
_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3}
_CURRENCY = r"[€$£]|eur|euros?|usd|gbp|chf|aud|[sdn][ek]k|nok|pln|czk|huf|kr"
_CENTS = r"¢|cts?|cents?|c|p|pence|rp|[oöø]re"
_PER = re.compile(
    rf"(?:(?<![a-z])(?P<cents>{_CENTS})[. €]*(?:/|per\b|\s)|(?:{_CURRENCY})\s|/|\bper\b|\bpro\b)"
    r"\s*(?P<prefix>[km])wh(?![a-z])"
)
_WATTS = re.compile(
    r"(?<![a-z])(?P<prefix>[km]?)(?:w|watts?)(?P<hours>[ -]?h(?:ours?)?)?(?![a-z/²])"
)


def unit_in(label: str) -> Unit | None:
    text = re.sub(r"(?<=[a-z]{2})(?=(?:[kKM]W|Kw|W)h?\b)", " ", label[:300])
    text = text.lower().replace("_", " ")
    if per := _PER.search(text):
        name = f"{'cents ' if per['cents'] else ''}per {'MWh' if per['prefix'] == 'm' else 'kWh'}"
        return Unit(name, "price", (0.01 if per["cents"] else 1.0) / _PREFIXES[per["prefix"]])
    if found := list(_WATTS.finditer(text)):
        prefix, hours = found[-1]["prefix"], found[-1]["hours"]
        name = prefix.replace("m", "M") + ("Wh" if hours else "W")
        if _MEANINGS["price"].search(plain(label)) and hours:
            return Unit(f"per {name}", "price", 1 / _PREFIXES[prefix])
        return Unit(name, "energy" if hours else "power", _PREFIXES[prefix])
    return None
