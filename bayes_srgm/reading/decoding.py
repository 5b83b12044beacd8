"""From bytes to text."""

import codecs
import re

from bayes_srgm.errors import DataError
from bayes_srgm.reading.headers import role_of
from bayes_srgm.reading.wording import counted, option, quoted

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp949", "cp932", "gb18030", "cp950", "cp1252", "cp1250", "cp1251", "mac_roman"]
_SAMPLE = 20_000


def decode(raw: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the name of its encoding as the note gives it."""
    chosen = encoding or _unicode_form(raw)
    if chosen is None:
        try:
            return raw.decode("utf-8"), "utf-8"
        except UnicodeDecodeError:
            text = raw.decode("utf-8", "replace")
            stray = text.count("\ufffd")
            if len(re.findall(r"[^\0-\x7f]", text)) > 5 * stray:
                return text, f"utf-8 with {counted(stray, 'unreadable character')}"
            page = _code_page(raw)
            return raw.decode(page), f"{page} (detected)"
    try:
        return raw.decode(chosen), chosen
    except (LookupError, TypeError):
        raise DataError(f"unknown encoding {quoted(chosen)}. Try utf-8, cp949 or cp1252.") from None
    except UnicodeError:
        raise DataError(
            f"the file is not valid {chosen} text. Pass {option('encoding')} with the encoding "
            "that it was saved in, or save it again as UTF-8."
        ) from None


def _unicode_form(raw: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's zero bytes, give away."""
    for mark, form in _MARKS.items():
        if raw.startswith(mark):
            return form
    head = raw[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 5:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(raw: bytes, page: str) -> bool:
    try:
        raw.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def _code_page(raw: bytes) -> str:
    """The likeliest legacy code page.

    A failure log has too few letters for statistics alone, so firmer evidence goes first.
    """
    from charset_normalizer import from_bytes

    lines = [line for line in raw.splitlines() if not line.isascii()][:200]
    sample = b"\n".join(line[:_SAMPLE] for line in lines)
    pages = [page for page in _CODE_PAGES if _decodes(raw, page)]
    for page in pages:
        cells = re.split(r'[,;\t|"\n]', sample[:2000].decode(page, "ignore"))
        if any(role_of(c) and not role_of(re.sub(r"[^ -~]", "", c)) for c in cells):
            return page
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if "cp949" in pages and all(re.fullmatch(rb"(?:[\xb0-\xc8][\xa1-\xfe])+", r) for r in runs):
        return "cp949"  # Nothing but common Hangul syllables.
    if "cp1252" in pages and sum(map(len, runs)) < 1.3 * len(runs):
        return "cp1252"  # Lone accented letters.
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best and _decodes(raw, best.encoding) else pages[0]
