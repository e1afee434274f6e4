"""Which code page a file is in, judged by whether its words look like words in each.

A parts list has too few accents for statistics. Spelling rules work on a single word: Polish
"Płyta" read as Western is "P³yta", and Czech "Těleso" is "Tìleso", where Italian has no ì.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import pairwise
from typing import NamedTuple

WESTERN = "cp1252"
_LINES_JUDGED = 200
_MOST_OFFERED = 8
# Another code page is taken unasked only if every rival has this many more misfits.
_CLEAR_LEAD = 3

Language = Callable[[str], bool]  # whether a word could be one of its words


def _latin(accents: str, never: str = "$^") -> Language:
    """`accents` matches each accented letter where it may stand, and `never` a foreign word."""
    allowed, foreign = re.compile(accents), re.compile(rf"{never}|[^a-z]{{5}}|^[^a-z]{{2,}}$")

    def fits(word: str) -> bool:
        lower = word.replace("İ", "i").lower()
        return allowed.sub("", lower).isascii() and not foreign.search(lower)

    return fits


def _alphabet(letters: str, never: str) -> Language:
    whole, foreign = re.compile(f"[{letters}]+"), re.compile(never)
    return lambda word: bool(whole.fullmatch(word.lower()) and not foreign.search(word))


def _is_everyday(encoding: str, spans: tuple[tuple[int, int], ...], word: str) -> bool:
    """East Asian standards keep their everyday characters in a few spans of codes."""
    codes = (int.from_bytes(each.encode(encoding, "replace")) for each in word)
    return all(code < 128 or any(low <= code <= high for low, high in spans) for code in codes)


# Strict, since a file that passes is taken as Western unasked. Most of these letters share a
# byte with a letter of Central Europe, the Baltic or Turkey: è with č, ê with ę, ñ with ń.
_WEST = (
    _latin("[äöü]|(?<=[aeiouäöü])ß", "^.$|[äöü]{3}|[äöü][aeo]|^[äöü]i"),  # German, Finnish
    _latin("[åäöé]", "^[^a-z]{1,2}$|[åäö][aeo]"),  # Swedish
    _latin(  # French
        r"é|(?:^|(?<=l)|(?<=éj))à$|è(?=[bcdfglmnprstvh]{1,2}[eé]|ques?$|s$)|ê(?=t|ch|[mnlp][eéa])|ç(?=[aou])|œ(?=[uid])"
        r"|â(?=bl|ch|ss|t|[lmnc]e)|(?<=[ao])î|^î|ô(?=[tlnmp])|(?<=[or])û(?=[tl])|û(?=r|ts?$)|(?<=o)ù$|(?<=[aeiou])[ëï](?!a)",
        r"[kw]|[crs]z|^pr[ê]t|ê.*y|^é$",
    ),
    _latin(  # Spanish
        "[éíóú]|(?<=g)ü|(?<![aeiu])á(?!$)|(?<=[cgqer][ue]|[dvr]i)á(?![e]|$)|(?<=st|er)á$|ñ(?=[aeiouáéíóú])",
        r"[kw]|sch|^.$|^[^a-z]+$",
    ),
    _latin("é|(?<![aeiou])[àè]$|(?<![ae])ò$|(?<=[sd])ì$|(?<=[itn])ù$", "[jkwy]|^[éò]$"),  # Italian
    _latin(
        "[éíóú]|(?<![aeiu])á(?!$)|á(?=ri|ve)|ç(?=[aouãõ])|ã(?=[oe])|õ(?=e)|[âêô](?=n|m[abep]|mic)",
        "[kwy]|[crs]z|^.$",
    ),  # Portuguese
)
_NORDIC = (_latin("[æøåé]"), _latin("[áéíóúýþæö]|(?<!^)ð"))
_CENTRAL = (
    _latin("[ćłóśźż]|(?<!^)[ąę]|ń(?![aeiouy])", "[qvx]"),  # Polish
    _latin("[áčďéíňóřšťúýž]|(?<=[bdfmnptv])ě|(?<!^)ů"),  # Czech
    _latin("[áäčďéíľňóôšťúýž]|(?<=[^aeiou])[ĺŕ](?=[^aeiou])"),  # Slovak
    _latin("[áéíóöőúüű]"),  # Hungarian
    _latin("[čćđšž]"),  # Croatian, Slovene
    _latin("[ăâîşţ]"),  # Romanian
)
_TURKISH = (_latin("[çıöşüâ]|(?<=[aeıioöuü])ğ", "[qwx]"),)
_BALTIC = (_latin("[ąčęėįšųūž]"), _latin("[āčēģīķļņšūž]"), _latin("[äöõüšž]"))
_CYRILLIC = (
    _alphabet(
        "а-яёіїєґўјљњћђџ",
        r"(?i)^[ъыь]|[^аеёиоуыэюяіїє]й|[аеиоуыэюяйъь][ъыь]|[бвгджзклмнпрстфхцчшщ]{6}"
        r"|^[^аеёиоуыэюяіїєъ]{5,}$",
    ),
)
_GREEK = (_alphabet("α-ωάέήίόύώϊϋΐΰ", r"ς.|σ$|[άέήίόύώ].*[άέήίόύώ]|^.[α-ω]{4,}$"),)
_HEBREW = (_alphabet("א-ת", "[ךםןףץ].|..[כמנ]$"),)
_ARABIC = (_alphabet("ء-ْپچژگک", "[ةى].|^[ً-ْ]"),)
_THAI = (_alphabet("ก-ฺเ-๎", "^[ะ-ฺๅ-๎]|[เ-ไ]($|[^ก-ฮ])|[ัิ-ฺ]{2}|[ฃฅฦฺ]"),)
_JAPANESE = (
    partial(_is_everyday, "cp932", ((0x8140, 0x83D6), (0x889F, 0x9872))),
    _alphabet("ｦ-ﾟ", "^[ｧ-ｰﾞﾟ]|[^ｳｶ-ﾄﾊ-ﾎ]ﾞ|[^ﾊ-ﾎ]ﾟ|ｦ"),
)


def _in_euc(encoding: str, last: int) -> Language:
    """The second byte of an everyday character is never below 0xA1."""
    rows = [0xA1, 0xA3, *range(0xB0, last + 1), *[0xA4, 0xA5] * (encoding == "euc-jp")]
    return partial(_is_everyday, encoding, tuple((r << 8 | 0xA1, r << 8 | 0xFE) for r in rows))


# Of two that fit equally, the earlier is offered first. Korean is before Chinese because its
# codes are a small part of GBK's, which Chinese text would soon leave.
_LANGUAGES: dict[str, tuple[Language, ...]] = {
    WESTERN: _WEST + _NORDIC,
    "cp1251": _CYRILLIC,
    "cp1250": _CENTRAL,
    "cp1254": _TURKISH,
    "cp1257": _BALTIC,
    "cp1253": _GREEK,
    "cp850": _WEST + _NORDIC,
    "mac-roman": _WEST + _NORDIC,
    "cp866": _CYRILLIC,
    "koi8-r": _CYRILLIC,
    "cp932": _JAPANESE,
    "cp949": (_in_euc("cp949", 0xC8),),
    "gbk": (_in_euc("gbk", 0xD7),),
    "cp950": (partial(_is_everyday, "cp950", ((0xA140, 0xA2AE), (0xA440, 0xC67E))),),
    "euc-jp": (_in_euc("euc-jp", 0xCF),),
    "iso8859-2": _CENTRAL,
    "cp852": _CENTRAL,
    "cp1255": _HEBREW,
    "cp1256": _ARABIC,
    "cp874": _THAI,
}
_EAST_ASIAN = ("cp932", "cp949", "gbk", "cp950", "euc-jp")
# Western lists mix their languages, and Japanese its scripts. Others keep to one.
_MIXING = (WESTERN, "cp850", "mac-roman", "cp932")

# Signs where a writer would put them. Elsewhere, as inside a word, a sign is a misread letter.
_LETTER = r"[^\W\d_²³¹ºª¼½¾]"
_SIGNS = re.compile(
    "|".join(
        (
            rf"(?:(?<=[mMnNtsм\d)])|(?<=ec))[²³](?!{_LETTER})",  # mm², in³
            rf"(?<!{_LETTER})°(?![^\x00-\x7f])|(?<=\b[nN])[°º]|(?<=\d)[ºª¼½¾]",
            r"(?<![a-z\x80-\uffff])[µμ](?![^\x00-\x7f]|[A-Z]{3}|[a-z]{5})",
            rf"(?<!{_LETTER})[Øø](?=\W?\d|\W|$)(?![^\x00-\x7f])",  # a diameter
            rf"(?<!{_LETTER})[±€£§©№•¼½¾](?!{_LETTER})|(?<![^\x00-\x7f])[×·](?![^\x00-\x7f])",
            rf"(?<![^\x00-\x7f])[®™](?!{_LETTER})",
            rf"(?<!{_LETTER})[«„“‘¿¡](?=[\w\s].*[»“”’?!])|[»”’](?!{_LETTER})",
            r"(?i:(?:(?<=\b[cdjlns])|(?<=qu|ll|un))’(?=[aeiouhyéèê]))",  # d’antenne
            r"’(?=[st]\b)",  # owner’s
            rf"(?<!{_LETTER})[–—](?![a-z])|[–—](?=[A-Z\d])",
            r"(?<![a-zA-Z])\xa0|\xa0(?![a-z]| [a-z])",
            "[\u3000-\u3004\u3008-\u3011・！-／：-＠℃]",
        )
    )
)
_WORD = re.compile(r"[A-Za-z\x80-\U0010ffff]+")


class Candidate(NamedTuple):
    encoding: str
    misfits: int  # how many words and signs look wrong
    cells: tuple[str, ...]  # a sample of those that are not ASCII, the same for each candidate


def _has_stray_capital(word: str) -> bool:
    return any(
        before.islower() and letter.isupper() and not (before + letter).isascii()
        for before, letter in pairwise(word.replace("ß", ""))  # ß stands among capitals too
    )


def _misfits(cells: tuple[str, ...], encoding: str, languages: tuple[Language, ...]) -> int:
    found = (word for cell in cells for word in _WORD.findall(_SIGNS.sub(" ", cell)))
    words = {word for word in found if not word.isascii()}
    wrong = set(filter(_has_stray_capital, words))
    if encoding in _EAST_ASIAN:  # one character among Latin letters is an accent and a letter
        wrong |= {word for word in words if re.search("[a-z][^A-Za-z]([a-z]|$)|^.[a-z]", word)}
    rest = words - wrong
    if encoding in _MIXING:
        return len(wrong) + sum(not any(fits(word) for fits in languages) for word in rest)
    return len(wrong) + min(sum(not fits(word) for word in rest) for fits in languages)


def _sample(lines: list[bytes], joined: bytes) -> list[bytes]:
    """Cells from all through the file, with every byte that occurs in it."""
    chosen = lines[:: len(lines) // _LINES_JUDGED + 1]
    for byte in range(128, 256):
        if (at := joined.find(byte)) >= 0:
            chosen.append(joined[joined.rfind(b"\n", 0, at) + 1 : joined.find(b"\n", at)])
    # None of these separators can be the second byte of a character.
    cells = (cell.strip() for line in chosen for cell in re.split(rb'[\t,;"]', line))
    return [cell for cell in dict.fromkeys(cells) if not cell.isascii()][: 10 * _LINES_JUDGED]


def _candidate(encoding: str, sample: list[bytes], languages: tuple[Language, ...]) -> Candidate:
    cells = tuple(cell.decode(encoding) for cell in sample)
    return Candidate(encoding, _misfits(cells, encoding, languages), cells)


def plausible(data: bytes) -> list[Candidate]:
    """Code pages that give different texts, likeliest first. Just one, if it is clearly right.

    Empty if the data is UTF-8 but for some bytes, since any code page would garble the rest.
    """
    lines = [line for line in data.splitlines() if not line.isascii()]
    joined = b"\n".join([*lines, b""])
    sample, by_text = _sample(lines, joined), dict[tuple[str, ...], Candidate]()
    for encoding, languages in _LANGUAGES.items():
        with suppress(UnicodeDecodeError):
            joined.decode(encoding)
            if encoding == WESTERN and not (west := _candidate(WESTERN, sample, _WEST)).misfits:
                return [west]
            found = _candidate(encoding, sample, languages)
            first = by_text.setdefault(found.cells, found)
            by_text[found.cells] = first._replace(misfits=min(first.misfits, found.misfits))
    best, *rivals = ranked = sorted(by_text.values(), key=lambda each: each.misfits)
    in_utf8 = sum("\ufffd" not in cell.decode(errors="replace") for cell in sample)
    if best.misfits and in_utf8 > len(sample) / 2:
        return []
    if not best.misfits and rivals[0].misfits >= _CLEAR_LEAD:
        return [best]
    near = sum(each.misfits <= 1.5 * best.misfits + _CLEAR_LEAD for each in ranked)
    return ranked[: min(max(near, 2), _MOST_OFFERED)]


def telling_cells(candidates: list[Candidate], most: int = 3) -> dict[str, str]:
    """For each encoding, the same few cells as it reads them, chosen so that no two are alike."""
    shown: list[int] = []

    def variety(index: int) -> int:
        return len({tuple(each.cells[i] for i in [*shown, index]) for each in candidates})

    rest = list(range(len(candidates[0].cells)))
    while rest and (len(shown) < most or variety(shown[0]) < len(candidates)):
        shown.append(max(rest, key=variety))
        rest.remove(shown[-1])
    return {
        each.encoding: ", ".join(_around_first_accent(each.cells[index]) for index in sorted(shown))
        for each in candidates
    }


def _around_first_accent(cell: str) -> str:
    start = max(next((i for i, each in enumerate(cell) if not each.isascii()), 0) - 25, 0)
    return cell[start : start + 50]
