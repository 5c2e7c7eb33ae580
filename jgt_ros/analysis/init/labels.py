"""What the name of a column or a topic says: its quantity, its unit, and which series it is of."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from jgt_ros.analysis.init.draft import stems_of

INDEX = "#"
"""Stands in a stem for the number or letter that tells like sensors apart."""
PLACE = "@"
"""The same for a word such as `left` or `kitchen`."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


def _by_word(table: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, words in table.items() for word in words.split()}


# Of groups that are equally large, the one that comes first here is checked.
_QUANTITIES = {
    "pm2_5": "pmfine",
    "pm10": "pmcoarse",
    "pm1": "pmfinest",
    "temperature": "temperature temp temperatur tmp ta tair tempc tempf thermometer thermocouple",
    "humidity": "humidity humid hum rh relhum",
    "pressure": "pressure press pres",
    "co2": "carbondioxide",
    "no2": "nitrogendioxide",
    "ozone": "ozone",
    "voc": "voc tvoc",
    "moisture": "moisture",
    "illuminance": "illuminance light lux luminosity",
    "sound": "sound",
    "voltage": "voltage volt volts vbat",
    "current": "current amps",
    "power": "power",
    "flow": "flow",
    "level": "level",
    "depth": "depth",
    "distance": "distance dist range",
    "altitude": "altitude alt elevation height",
    "speed": "speed velocity windspeed",
}
QUANTITIES = tuple(_QUANTITIES)
_QUANTITY_OF = _by_word(_QUANTITIES)
_WITH_DIGITS = {  # these digits number no sensor
    r"pm[ _]?2[._p]?5": "pmfine",
    r"pm[ _]?10(?:[._]0)?": "pmcoarse",
    r"pm[ _]?1[._]0": "pmfinest",
    r"e?co2": "carbondioxide",
    r"no2": "nitrogendioxide",
    r"o3": "ozone",
    r"cf[ _]?1": "cf",
}
_UNIT_OF = _by_word(
    {
        "°C": "c °c ℃ degc celsius tempc",
        "°F": "f °f ℉ degf fahrenheit tempf",
        "K": "k kelvin",
        "hPa": "hpa",
        "kPa": "kpa",
        "Pa": "pa",
        "mbar": "mbar",
        "psi": "psi",
        "%": "percent pct",
        "ppm": "ppm",
        "ppb": "ppb",
        "lx": "lx lux",
        "µg/m³": "ugm",
        "V": "v volts",
        "m": "m",
        "cm": "cm",
        "mm": "mm",
    }
)
_QUANTITY_IN = _by_word(
    {
        "temperature": "°C °F",
        "pressure": "hPa kPa Pa mbar psi",
        "humidity": "%RH %rh",
        "illuminance": "lx",
        "voltage": "V",
    }
)
# With one of these, it is another thing: the outdoor temperature is no peer of the rooms'.
_QUALIFIERS = _words(
    "soil water wind dew dewpoint sea vapour vapor vap abs absolute cf raw geoid min max slope "
    "diff delta setpoint target"
)
_QUALIFIER_OF = {word: word for word in _QUALIFIERS} | _by_word(
    {"outdoor": "out outdoor outside ext external", "device": "cpu board chip internal battery"}
)
_PLACES = _words(
    "left right front rear back middle mid center centre top bottom upper lower north south "
    "east west primary secondary main backup spare kitchen hall hallway living livingroom "
    "lounge dining bed bedroom bath bathroom office study cellar basement attic garage corridor "
    "lobby lab"
)
_DEVICES = _words(
    "sensor mote node probe device dev channel chan unit station logger room value reading "
    "measurement data field column col"
)
_NO_MEASUREMENT_OF = _by_word(
    {
        "it counts or times the rows": (
            "index idx seq sequence id record epoch millis micros timestamp time date uptime year "
            "month day weekday hour minute unnamed"
        ),
        "it tells of a device's state": (
            "status flag flags mode state valid quality accuracy error covariance rssi snr dop "
            "pdop hdop vdop gdop epe fix satellites sats numsv"
        ),
        "latitudes and longitudes are converted only in a bag": "latitude longitude lat lon lng",
        "angles are read only as a pose's or an IMU's, in a bag": (
            "roll pitch yaw heading course bearing azimuth orientation quaternion quat"
        ),
    }
)
_COMPONENT = re.compile(r"[agmqvw]?[xyz]|qw|(roll|pitch|yaw)rate|acc|accel|gyro|mag")
_BRACKETED = re.compile(r"\s*[(\[\uff08]\s*((?!\d+[)\]])[^()\[\]]{1,12}?)\s*[)\]\uff09]\s*$")
_DEGREES = ("deg", "°", "℃", "℉")
_SIZE = re.compile(r"\d[\d._]*(?:cm|mm|um|m)(?![a-zA-Z])")
_SMALLEST_WORD = 4  # shorter ones are mostly the names of chips


@dataclass(frozen=True)
class Label:
    """A name, understood as far as it can be."""

    stem: tuple[str, ...]
    """Its words in lower case, with `INDEX` or `PLACE` for what like sensors differ in."""
    quantity: str = ""
    unit: str = ""
    size: str = ""
    """A depth, a height or a size of particles, such as `20cm`. Its digits number no sensor."""

    @property
    def qualifiers(self) -> frozenset[str]:
        """The words that set it apart from others of its quantity."""
        known = {_QUALIFIER_OF[word] for word in self.stem if word in _QUALIFIER_OF}
        return frozenset({*known, *filter(_COMPONENT.fullmatch, self.stem), self.size})

    @property
    def objection(self) -> str:
        """Why it is no number that like sensors could share, if so."""
        words = [word for word in self.stem if word not in {INDEX, PLACE}]
        if (self.quantity or INDEX in self.stem) and "timestamp" not in words:
            words = words[-1:]  # `day_temp` is a temperature, and `temp_status` is none
        return next((_NO_MEASUREMENT_OF[word] for word in words if word in _NO_MEASUREMENT_OF), "")


def labels_of(names: Sequence[str], units: Sequence[str] = ()) -> list[Label]:
    """Understand names that stand side by side. `units` are those stated elsewhere, if any."""
    spelt = [_spelt_out(_SIZE.sub("", without_unit(name))) for name in names]
    stems = stems_of(spelt)
    labels = [
        _label(stems[text], _unit_in(name) or unit, "".join(_SIZE.findall(name)))
        for name, text, unit in zip(names, spelt, units or [""] * len(names), strict=True)
    ]
    if any(label.quantity == "humidity" for label in labels):  # then T is no tank and no tag
        return [
            replace(each, quantity="temperature")
            if "t" in each.stem and not each.quantity
            else each
            for each in labels
        ]
    return labels


def without_unit(name: str) -> str:
    """Return `Probe` for `Probe (°C)`."""
    return _BRACKETED.sub("", name) or name


def state_for(labels: Sequence[Label]) -> str:
    """Return a name for what some like sensors measure."""
    if quantity := next((label.quantity for label in labels if label.quantity), ""):
        return quantity
    if any(label.unit == "m" for label in labels):
        return "x"
    shared = [
        word
        for word in labels[0].stem
        if len(word) >= _SMALLEST_WORD
        and word not in _DEVICES | _NO_MEASUREMENT_OF.keys()
        and all(word in label.stem for label in labels)
    ]
    return "_".join(shared)[:40] or "value"


def _unit_in(name: str) -> str:
    found = _BRACKETED.search(name)
    return found[1] if found else ""


def _spelt_out(name: str) -> str:
    """Return a name in lower case, with its words apart: `AirTemp2` gives `air_temp2`."""
    text = unicodedata.normalize("NFKC", name)
    text = re.sub(
        r"(?<=[a-z]{2})(?<!deg)(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", "_", text
    ).lower()
    for pattern, word in _WITH_DIGITS.items():
        text = re.sub(rf"(?<![a-z]){pattern}(?!\d)", f"_{word}_", text)
    return re.sub(r"[\W_]+", "_", text).strip("_")


def _label(stem: str, unit: str, size: str) -> Label:
    words = [PLACE if word in _PLACES else word for word in re.findall(r"#|[^\W_]+", stem)]
    if PLACE in words:  # `living_room` and `bedroom_2` are places as `kitchen` is
        words = [*(word for word in words if word not in {PLACE, INDEX, "room"}), PLACE]
    named = [_QUANTITY_OF[word] for word in words if word in _QUANTITY_OF]
    quantity = min(named, key=QUANTITIES.index, default="")
    spelt = (word for word in reversed(words) if len(word) > 1 or (quantity and word == words[-1]))
    unit = unit or next(
        (
            _UNIT_OF[word]
            for word in spelt
            if word in _UNIT_OF and len(words) > 1 + (INDEX in words)
        ),
        "",
    )
    unit = _UNIT_OF.get(unit.lower(), unit) if unit.lower().startswith(_DEGREES) else unit
    return Label(tuple(words), quantity or _QUANTITY_IN.get(unit, ""), unit, size)
