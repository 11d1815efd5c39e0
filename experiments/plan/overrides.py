"""One `key=value` of a command or of a stored sweep, spelled so that Hydra reads it right."""

import re
from typing import Any

from .slips import GROUPS, refuse_list
from .spelling import Setting, check_commas, read_number, refuse_comma

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_INTERPOLATION = r"\$\{[^}]*\}"
# A single value, or the name of a function such as range, or of one of its arguments.
_ITEM = re.compile(rf"""{_QUOTED}|(?:{_INTERPOLATION}|\\.|[^,()\[\]{{}}=])+""")


def key_of(override: str) -> str:
    """Without any `+`. A deletion keeps its `~`."""
    return override.partition("=")[0].lstrip("+")


def quoted(text: str) -> str:
    """As the value of an override that takes it literally."""
    escaped = re.sub(r"(\\*)('|\Z)", lambda end: 2 * end[1] + (end[2] and "\\'"), text)
    return f"'{escaped}'"


def respell_override(override: str) -> str:
    key, equals, value = override.partition("=")
    return key + equals + respell_values(value, Setting(key))


def respell_values(text: str, setting: Setting) -> str:
    """`text` in Hydra's grammar, with each number in it spelled as that grammar knows it."""
    if setting.name in GROUPS and text.lstrip().startswith("["):
        refuse_list(setting.name, re.findall(r"[^\[\],\s]+", text))
    if re.search(r"\bstr\s*\(", text) or (is_group(setting.name) and "{" not in text):
        return text
    bare = re.sub(f"{_QUOTED}|{_INTERPOLATION}", "", text)
    check_commas(text if bare == text else bare, setting)
    in_mapping = "{" in bare
    return _ITEM.sub(lambda item: _respell_item(item, setting, in_mapping), text)


def is_group(name: str) -> bool:
    return name in (*GROUPS, "experiment") or "/" in name


def _respell_item(item: re.Match[str], setting: Setting, in_mapping: bool) -> str:
    text = item[0].lstrip()
    label = item[0].removesuffix(text)  # The space after a comma tells that it separates values.
    if item.string[item.end() : item.end() + 1] in ("(", "="):
        return text
    if in_mapping and (entry := re.match(r"([\w-]+)\s*:\s*", text)):
        label, text = label + entry[0], text[entry.end() :]
        setting = Setting(f"{setting.key}.{entry[1]}", setting.place)
    if setting.is_text:
        is_numeral = re.fullmatch(r"[-+.\d][-+.\d_eE]*\s*", text)
        return f"{label}'{text.strip()}'" if is_numeral else item[0]
    if text.startswith(("'", '"')):
        if not setting.is_number:
            return item[0]
        text = text.strip()[1:-1]
    number = read_number(text, setting)
    return item[0] if number is None else f"{label}{number!r}"


def check_against_default(text: str, setting: Setting, default: Any) -> None:
    """0,5 sweeps 0 and 5, unless the key holds a fraction: then 0.5 is at least as likely."""
    if isinstance(default, float) and not default.is_integer() and re.fullmatch(r"-?0,\d+", text):
        refuse_comma(text, text.replace(",", "."), setting)
