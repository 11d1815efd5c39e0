"""LaTeX in which a user's names stay text. It needs pdfLaTeX and booktabs, and nothing else."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # They would be arguments of \\.
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{'"': r"\texttt{\char34}", "`": r"\textasciigrave{}", "'": r"\textquotesingle{}"},
    **{"–": r"\textendash{}", "—": r"\textemdash{}", "×": r"$\times$", "µ": r"$\mu$"},
    **{character: character for character in "ßøØæÆœŒłŁåÅ°²³"},
}
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030c\u0327")
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_SPREAD = (
    r"\providecommand{\spread}[3]{\begin{tabular}[t]{@{}r@{}}#1\tabularnewline[-3pt]"
    r"\tiny #2--#3\end{tabular}}% median, least, greatest"
)


def escape(text: str) -> str:
    """A character that pdfLaTeX has no glyph for is spelt as its code point."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    return "".join(map(_character, text)).replace("--", "-{}-").replace("--", "-{}-")


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.title() if character.isupper() else name.lower()}$"
    parts = unicodedata.normalize("NFD", character)
    base, marks = parts[0], parts[1:]
    if " " <= base <= "~" and (not marks or (character < "\u0180" and set(marks) <= _ACCENTS)):
        return character
    return f"(U+{ord(character):04X})"


def heading(title: str) -> str:
    """On two lines, where it can be broken."""
    first, *rest = re.split(r"(?<=\.)(?=\w)| ", title, maxsplit=1)
    return rf"\shortstack{{{escape(first)}\\{escape(rest[0])}}}" if rest else escape(title)


def number(text: str) -> str:
    """2.1e-08 with a power of ten."""
    return re.sub(r"(\d)e([-+]\d+)", lambda m: rf"{m[1]}$\cdot10^{{{int(m[2])}}}$", escape(text))


def spread(median: str, least: str, greatest: str) -> str:
    return rf"\spread{{{number(median)}}}{{{number(least)}}}{{{number(greatest)}}}"


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], numeric_from: int, comment: str
) -> str:
    """The cells are LaTeX already."""
    head, *body = (" & ".join(row) + r" \\" for row in (header, *rows))
    columns = "l" * numeric_from + "r" * (len(header) - numeric_from)
    opening = [r"% Needs \usepackage{booktabs}.", f"% {escape(comment)}", _SPREAD]
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *body]
    compact = r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}"
    return "\n".join([*opening, compact, *lines, r"\bottomrule", r"\end{tabular}", r"\endgroup"])
