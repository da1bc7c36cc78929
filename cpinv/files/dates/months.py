"""Month names as a spreadsheet writes them, in English, German, French, Spanish and Dutch."""

import unicodedata
from functools import lru_cache

_MONTHS = (
    "january januar janner janvier enero januari",
    "february februar fevrier febrero februari",
    "march marz mrz mars marzo maart mrt",
    "april avril abril",
    "may mai mayo mei",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto augustus",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)


@lru_cache(1024)
def month_number(name: str) -> int | None:
    """The one month whose name starts with these three or more letters."""
    letters = unicodedata.normalize("NFKD", name.casefold().removesuffix("."))
    start = "".join(letter for letter in letters if not unicodedata.combining(letter))
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if any(full.startswith(start) for full in names.split())
    ]
    return found[0] if len(start) > 2 and len(found) == 1 else None
