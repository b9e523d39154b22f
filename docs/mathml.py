"""A MkDocs hook that sets formulas as MathML, so that the site needs no script and no network for them."""

import html
import re

from latex2mathml.converter import convert

_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, **_: object) -> str:
    """The page, with each formula converted."""

    def formula(found: re.Match[str]) -> str:
        math = convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")
        return f"<{found[1]}>{math}</{found[1]}>"

    return _FORMULA.sub(formula, content)
