"""When a calibration was made, and when it is due again."""

import datetime

from rig import units
from rig.calibration import Stamp
from rig.errors import InputError
from rig.messages import phrase


def _day(text: str, option: str) -> datetime.date:
    try:
        year, month, day = units.plain(text).replace("/", "-").split("-")
        if 1900 < int(year) < 9000:
            return datetime.date(int(year), int(month), int(day))
    except (ValueError, OverflowError):
        pass
    raise InputError(
        phrase(
            "{option} {text!r} is not a date. Write year, month and day, such as 2027-03-31.",
            option=option,
            text=text[:40],
        )
    )


def stamp(date: str | None, due: str | None, certificate: str) -> Stamp:
    made = _day(date, "--date") if date else datetime.date.today()
    if made > datetime.date.today():
        raise InputError(
            phrase("--date lies in the future. Give the day on which the sensor was calibrated.")
        )
    until = _day(due, "--due") if due else made + datetime.timedelta(days=365)
    if until <= made:
        raise InputError(phrase("--due must come after the calibration's date. Correct it."))
    if len(certificate) > 200 or not certificate.replace("\u3000", " ").isprintable():
        raise InputError(
            phrase("--certificate must be one line of up to 200 characters. Give its number only.")
        )
    return Stamp(made, until, certificate)
