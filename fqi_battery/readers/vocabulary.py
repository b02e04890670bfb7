"""What the words of a header mean, in the common European languages."""

import re
import unicodedata
from typing import Literal, NamedTuple


def plain(text: str) -> str:
    """Lower-case words without accents, with single spaces between them. A+ is "a plus"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text[:300])
    text = _SIGNED.sub(lambda m: f"{m[1] or m[4]} {_SIGNS[m[2] or m[3]]} ", text)
    text = unicodedata.normalize("NFKD", text).casefold().translate(_LETTERS)
    unaccented = "".join(c for c in text if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", unaccented))


_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "đ": "d"})
_SIGNED = re.compile(r"(?<![^\W_])(?:([APQR])([-+−])|([-+−])([APQR]))(?![^\W_])")
_SIGNS = {"+": "plus", "-": "minus", "−": "minus"}


def _any(words: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(words.split())})\b".replace("~", " ").replace("*", r"\w*"))


# In these lists, * stands for any letters and ~ for a space.
_NO_READING = _any(
    """cost* *kosten kostnad* koszt* cout* custo compensation revenue profit fees? tax standing
    direkt* direct(?!ion)* eigen* self* autocons* zelf*
    aus~pv ins~gebaude begrenzung limit* curtail* share percent* co2 carbon emission*
    reactive blind* reactiv* reaktiv* reattiva reativa jalov* biern* meddo* [qr]~(?:plus|minus)
    apparent schein* k?varh? k?vah? volt* *spannung spanning tension* *stromstarke amps? ampere*
    current$ courant corrente corriente (?<!phase~)(?<!fase~)(?<=~)a$
    frequen* hz cos~?phi power~factor vehicle ev wallbox
    gas gaz m3 therms? water wasser* heat~?pump warmepumpe warmtepomp boiler
    max maximum min~power minimum peak~demand irradian* dc* cell intraday status quality
    [uvi][ad]c\\d? pdc\\d? min~[va] (?:solar|pv|grid|battery)~to~(?:home|house|load)"""
)
_AMOUNT = _any("amount credit betrag bedrag montant importe importo")
"""Money, unless a unit says otherwise."""
_OTHER_UNIT = re.compile(
    r"%|[€$£]|[(\[]\s*(?:m?[AV]|k?Ohm|p|ct|kr|EUR|USD|GBP|CHF|[DSN][KEO]K|PLN|CZK|HUF)\s*[)\]]"
)
_OBIS = re.compile(r"(?<![\d.])(\d\d?)[._]([4-9]|29)[._][0-8](?!\d|\.\d)")
_OBIS_FLOWS = {1: "import", 2: "export", 16: "grid"}
_FORECAST = _any("forecast* prognose* prevision* voorspell*")
_IRRADIANCE = _any("irradiance ghi globalstrahlung")
_NOT_GLOBAL = _any("direct diffuse normal beam clear* tilted plane poa dni dhi min* max* p\\d+")
_BATTERY = _any("batt* bateria* akku* accu *speicher* powerwall* storage accumulo akumul*")
_DISCHARGE = _any(
    """discharg* *entlad* decharge* scaric* descarg* ontla* urladd* *entnahme afladn* utlad*
    rozlad* purku energy~exported from(?!~(?:solar|pv|grid|gen)) vom aus von out output"""
)
_CHARGE = _any(
    "charg* *ladung *laden caric* carg* opla* *ladd?ning ladowan* imported to zum in input"
)
_STATE_OF_CHARGE = _any(
    """soc ladezustand ladestand energy~remaining state~of~charge battery~(?:level|percent*)
    charge~level (?:akku|batterie)~?fullstand"""
)
BARE_DISCHARGE = _any("discharg* entlad*")
BARE_CHARGE = _any("charge charged charging ladung laden")
"""Side by side they are a battery's, though "charge" alone is French for the load."""
_CONSUMPTION = """consum* consomm* verbrauch verbruik *forbruk* *forbrug* zuzycie spotreba kulutus
    poraba potrosnja fogyaszt* tarbimine (?:strom|energie)verbrauch stroomverbruik *lastgang"""
_MEANINGS = {
    "price": _any(
        """*price* *preis* prix prezz* precio* preco* *prijs* *prijzen *pris cena hinta spot
        day~ahead rrp lmp unit~(?:\\w+~)?(?:cost|rate)"""
    ),
    "export": _any(
        """export* eksport* feed~?in fed~in to~grid *einspeis* ins~netz uberschuss* inject* immess*
        immiss* inyec* injet* vertid* excedente* terugl* teruggel* injec* return* sold surplus*
        inmat* oddan* oddaja dodavka pretok* myynti verkkoon *taplal* [ap]~minus grid~neg*"""
    ),
    "import": _any(
        """import* from~grid grid~consumption *bezug vom~netz offtake afname *soutir* prelev*
        preliev* levering geleverd purchas* bought uttag pobr* pobor prejet* odjem odber* osto
        verkosta vetelez* *usage controlled~?load [ap]~plus grid~pos*"""
    ),
    "pv": _any(
        """pv* fv fve solar* solaire* photovolt* foto[vw]olt* produ[ck]* prodott* produz* *erzeug*
        *produktion *ertrag generat* generac* geracao yield opwek* opgewekt* opbrengst zon zonne*
        solcel* *tuotanto aurinko* vyroba proizvod* termel* napelem* re~gen"""
    ),
    "load": _any(
        f"""load* last home house* haus* demand *verbrauch* *verbruik* ^charge de~charge carico
        carga {_CONSUMPTION}"""
    ),
    "grid": _any("grid net netz* reseau rete red rede nat"),
    "ambient": _any("ambient* temp temperat* outdoor* aussentemp* t2m"),
    "fr_signal": _any("fr~signal regulation~signal reg~?[ad]"),
}
_BUY = _any("buy* import* purchase")
_SELL = _any("sell* export* feed~?in prod inject* *einspeis* terugl*")
METER_WORDS = _any(_CONSUMPTION)
"""A meter's word for its import, and an inverter's for the load."""
WHOLE_HOME = _any("load home house* haus* gesamt*")
TWO_WAY = _any("deliver* received lieferung geliefert levering geleverd dodavka")
"""Which way these go depends on who speaks. A utility's "received" is the export."""
SOLAR = _any("pv* fv solar* solaire* photovolt* foto[vw]olt* zonne* solcel*")
INVERTER = _any("inverter* wechselrichter* omvormer* onduleur* p?dc* mppt*")
ENERGY = _any("energ* volume* menge usage yield *ertrag *tarif* normaal laag dal ht nt")
POWER = _any("power *leistung vermogen puissance poten[cz]* effekt teho moc vykon ^p")
REGISTER = _any(
    """day night (?:on~|off~?)?peak shoulder dag nacht tag jour nuit ht nt vt hp hc dal piek laag
    punta valle llano vazio natt nat yo paiva hoog normaal
    low high normal (?:hoch|nieder|einheits)tarif [tfl][123] tariff?~?[123]
    tarief~?[12] (?:phase?|phs|fase)~?[123abc] [12]~8~[1-4]"""
)
COUNTER = _any("counter cumul* kumul* *zahlerstand meterstand index lifetime meter~reading lettura")
VALUE = _any(
    """value* valeur valore valor wert* waarde varde volume* menge quantit* cantidad maara maengde
    verdi wartosc hodnota state energy energie power kwh"""
)
ACTIVE = _any("a[ckt]tiv[aeo]? wirk(?:energie|arbeit|leistung) \\d")
"""What a meter adds to the name of its plain reading, with its channel's number."""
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
    """end* *ending intervalend* periodend* until to bis fin tot eind* fine al hasta slut* till
    *ende koniec konec lopp*"""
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
    """Whether it names something else than a home's flow: money, volts or gas, say."""
    words, unit = plain(label), unit_in(label)
    if _AMOUNT.search(words) and not unit:
        return True
    if code := obis(label):
        return not code[0]
    has_other_unit = _OTHER_UNIT.search(label) and (not unit or unit.kind == "price")
    return bool(has_other_unit or _NO_READING.search(words))


def obis(text: str) -> tuple[str | None, str] | None:
    """The flow, if it is one, and "power" or "energy", for an OBIS code (IEC 62056-61)."""
    if not (code := _OBIS.search(text)):
        return None
    # Each phase has the same codes, 20 higher. 6 is a maximum.
    flow = None if code[2] == "6" else _OBIS_FLOWS.get(int(code[1]) % 20)
    return flow, "energy" if code[2] in ("8", "9", "29") else "power"


def meaning(label: str) -> str | None:
    """A `Quantity`; "grid" or "battery" for a signed flow; or None."""
    if code := obis(label):
        return code[0]
    words = plain(label)
    unit = unit_in(label)
    if _STATE_OF_CHARGE.search(words) or ("%" in label and _BATTERY.search(words)):
        return "soc"
    if _FORECAST.search(words) and _IRRADIANCE.search(words):
        return None if _NOT_GLOBAL.search(words) else "irradiance_forecast"
    is_price = unit.kind == "price" if unit else _MEANINGS["price"].search(words)
    if is_price and not _NO_READING.search(re.sub(r"\b(?:cost|tax)\b", "", words)):
        return "buy" if _BUY.search(words) else "sell" if _SELL.search(words) else "price"
    if is_no_reading(label) or _OTHER_UNIT.search(label):
        return None
    if words in ("buy", "sell"):
        return words
    if _BATTERY.search(words) and not re.search("temp|capa|kapa", words):
        sides = {"discharge": _DISCHARGE, "charge": _CHARGE}
        return next((side for side, pattern in sides.items() if pattern.search(words)), "battery")
    if re.search(r"\bnet\b", words) and _MEANINGS["load"].search(words):
        return "grid"
    found = next((name for name, pattern in _MEANINGS.items() if pattern.search(words)), None)
    if found in (None, "import", "load") and (way := re.search("delivered|received", words)):
        found = "import" if way[0] == "delivered" else "export"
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
    text = re.sub(r"(?:kilo|\bk)[- ]?(?=watt|wh?\b)", "k", text.lower().replace("_", " "))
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
