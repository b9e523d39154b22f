"""The words of headers and trackers. Each language is one TOML file in this folder; `en.toml` explains them.

Words are compared without regard to letter case, accents, spaces or punctuation.
"""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).parent
_ACCENTS = re.compile("[\u0300-\u036f]")


def unaccented(text: str) -> str:
    """Text in lower case, without accents or differences of width."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold())))


@lru_cache(maxsize=16_384)
def key(text: str) -> str:
    """The form in which words are compared."""
    return re.sub(r"[\W_]+", "", unaccented(text))


def english(section: str) -> dict[str, Any]:
    """A section of `en.toml`, as written."""
    return dict(_language("en")[section])


@cache
def glossary(section: str) -> dict[str, str]:
    """For each word of any language, the name of its list in a section. English goes first."""
    languages = sorted((path.stem for path in _FOLDER.glob("*.toml")), key=lambda name: (name != "en", name))
    names: dict[str, str] = {}
    for language in languages:
        for name, words in _language(language).get(section, {}).items():
            for word in words:
                names.setdefault(key(word), name)
    return names


@cache
def _language(name: str) -> dict[str, Any]:
    return tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
