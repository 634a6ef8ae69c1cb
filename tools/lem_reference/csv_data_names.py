"""docs/formats/csv.md, "Names that look like data"."""
import re

BLANKS = " \u00a0\u200b\u202f\u3000\ufeff"

# The page's patterns, in which {name} stands for an earlier one.
PATTERNS = r"""
word     = na|n/a|null|none|<na>|\\n|-|--|true|false|wahr|falsch|vrai|faux
exponent = e[+-]?\d+
plain    = (\d+[.,]?\d*|[.,]\d+){exponent}?|nan(\(\w*\))?|inf|infinity|\u221e
mark     = [ '\u2019\u00a0\u2009\u202f]
pointed  = [1-9]\d?\d?((,|{mark})\d\d\d)+(\.\d*{exponent}?)?
commaed  = [1-9]\d?\d?((\.|{mark})\d\d\d)+(,\d*{exponent}?)?
number   = [+\-\u2212]?({plain}|{pointed}|{commaed})
gap      = [ \u00a0\u200b\u202f\u3000\ufeff]*
seconds  = ([0-5]\d|60)([.,]\d+)?
half     = {gap}([ap]m|[ap]\.m\.)
time     = ([01]?\d|2[0-3]):[0-5]\d(:{seconds})?|24:00(:00([.,]0+)?)?|(0?\d|1[0-2]):[0-5]\d(:{seconds})?{half}
packed   = ([01]\d|2[0-3])[0-5]\d{seconds}?|2400(00([.,]0+)?)?|(0\d|1[0-2])[0-5]\d{seconds}?{half}
offset   = [+-](([01]?\d|2[0-3])|(([01]?\d|2[0-3]):|[01]\d|2[0-3])[0-5]\d(?-i: UTC)?)
zone     = {gap}(z|utc|gmt)?{offset}?
weekday  = (mon|tue|wed|thu|fri|sat|sun|(mon|tues|wednes|thurs|fri|satur|sun)day),?{gap}
long     = january|february|march|april|june|july|august|september|october|november|december
month    = jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec|{long}
part     = \d\d?(?!\d)|(?!00)\d\d\d\d
dash     = [-/.][-/., ]?
break    = [-/., ][-/., ]?
named    = \d\d?{break}{month}{break}{part}|{month}{break}({part}|{month}){break}{part}
day      = {part}{dash}{part}{dash}{part}|{part}{break}{month}{dash}{part}|{named}
spelled  = {day}(([t_,]?{gap}{time}|t{gap}{packed}){zone})?
compact  = \d\d\d\d\d\d\d\d([t_,]?{gap}({time}|{packed}){zone})?
data     = |{word}|{number}|{time}|{weekday}?({spelled}|{compact})
"""


def _compile(patterns: str) -> re.Pattern[str]:
    known: dict[str, str] = {}
    for line in patterns.strip().splitlines():
        name, _, pattern = line.partition(" = ")
        known[name.strip()] = re.sub(r"\{([a-z]+)\}", lambda use: f"(?:{known[use[1]]})", pattern)
    return re.compile(known["data"], re.ASCII | re.IGNORECASE)


DATA = _compile(PATTERNS)


def looks_like_data(name: str) -> bool:
    name = name.strip(BLANKS)
    return name.startswith(("#", "sep=")) or DATA.fullmatch(name) is not None
