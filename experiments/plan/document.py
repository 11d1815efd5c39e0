"""From the text of a YAML file to its settings, with values read by the rules of `spelling`."""

import re
from pathlib import Path
from typing import Any

import yaml

from ..errors import InputError
from .overrides import respell_values
from .size import check_written_out
from .slips import KEYS
from .spelling import SWEPT, Setting, check_commas, read_number

MAX_VALUES = 20_000
# What comes before a line's value, where text pasted from a web page has no-break spaces.
_LAYOUT = re.compile(r"^[- \xa0]*(?:[\w.+/ ]+\xa0?:[ \xa0]*)?", re.MULTILINE)
_UNQUOTED, _TEXT = "unquoted", "tag:yaml.org,2002:str"


def read_document(text: str, path: Path, package: str, is_experiment: bool = False) -> Any:
    """`package` is the key under which the file's settings go, or "" for the top."""
    text = _LAYOUT.sub(lambda start: start[0].replace("\xa0", " "), text)
    try:
        return _Reader(text, path).document(package, is_experiment)
    except yaml.YAMLError as error:
        reason = str(error).replace('in "<unicode string>", ', "at ")
        if "character '\\t'" in reason:
            reason += " Use spaces in place of tabs."
    except ValueError as error:
        reason = str(error)
    except RecursionError:
        reason = "it is nested too deeply, or an alias refers to itself."
    raise InputError(f"{path} is not valid YAML: {' '.join(reason.split())}")


def _is_swept(key: str, value: yaml.Node) -> bool:
    """Whether a line at the top of an experiment can only mean what it does under `params`."""
    if re.match(r"\+*(problem|method)\.", key):
        return True
    if key not in KEYS or key in ("out", "reuse") or isinstance(value, yaml.MappingNode):
        return False
    is_list = isinstance(value, yaml.SequenceNode)
    return is_list or ("${" not in value.value and bool(re.search(r",|range\(", value.value)))


class _Reader(yaml.SafeLoader):
    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self._text, self._path, self._values = text, path, 0

    def document(self, package: str, is_experiment: bool) -> Any:
        root = self.get_single_node()
        if is_experiment and isinstance(root, yaml.MappingNode):
            for name, value in root.value:
                if _is_swept(name.value, value):
                    name.value = SWEPT + name.value
        return root and self._read(root, package)

    def resolve(self, kind: Any, value: Any, implicit: Any) -> str:
        """Leave the type of an unquoted value open, until its key is known."""
        if kind is yaml.ScalarNode and implicit[0] and value != "<<":
            return _UNQUOTED
        return super().resolve(kind, value, implicit)

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        """Check the keys as written, before a merge with `<<` adds others."""
        node, seen = super().compose_mapping_node(anchor), set()
        for name, _ in node.value:
            if not isinstance(name, yaml.ScalarNode) or name.value in seen:
                fault = f"duplicate key {name.value}" if name.id == "scalar" else "a nested key"
                raise yaml.MarkedYAMLError(problem=f"found {fault}", problem_mark=name.start_mark)
            seen.add(name.value)
        return node

    def _read(self, node: yaml.Node, key: str) -> Any:
        self._values += 1  # An alias counts each time, as it is copied each time.
        if self._values > MAX_VALUES:
            raise InputError(
                f"{self._path} holds more than {MAX_VALUES:,} values. Keep data in a file of "
                "its own, and give that file's name to your problem."
            )
        setting = Setting(key, f"{self._path}, line {node.start_mark.line + 1}")
        if isinstance(node, yaml.MappingNode) and node.tag == self.DEFAULT_MAPPING_TAG:
            return self._mapping(node, key)
        if isinstance(node, yaml.SequenceNode) and node.tag == self.DEFAULT_SEQUENCE_TAG:
            if node.flow_style and all(item.tag == _UNQUOTED for item in node.value):
                written = self._text[node.start_mark.index : node.end_mark.index]
                check_commas(written.strip("[] ") if setting.name == "n" else written, setting)
            return [self._read(item, key) for item in node.value]
        if node.tag not in (_UNQUOTED, _TEXT):
            return self.construct_object(node, deep=True)
        return self._swept(node, setting) if key.startswith(SWEPT) else self._single(node, setting)

    def _mapping(self, node: yaml.MappingNode, prefix: str) -> dict[Any, Any]:
        self.flatten_mapping(node)
        return {
            self._as_in_yaml(name): self._read(value, f"{prefix}.{name.value}".lstrip("."))
            for name, value in node.value
        }

    def _single(self, node: yaml.Node, setting: Setting) -> Any:
        if setting.is_text or "defaults" in setting.key.split("."):
            return None if self._tag(node).endswith(":null") else node.value
        if node.tag == _TEXT and not setting.is_number:
            return node.value
        number = read_number(node.value, setting)
        return self._as_in_yaml(node) if number is None else number

    def _swept(self, node: yaml.Node, setting: Setting) -> Any:
        """What follows `key=` in an override, in quotes or not."""
        check_written_out(node.value, setting)
        text = respell_values(" ".join(node.value.splitlines()), setting)
        is_word = self._tag(node).endswith((":null", ":bool")) or text.startswith(("0x", "0b"))
        return self._as_in_yaml(node) if is_word else text

    def _tag(self, node: yaml.Node) -> str:
        if node.tag != _UNQUOTED:
            return node.tag
        return super().resolve(yaml.ScalarNode, node.value, (True, False))

    def _as_in_yaml(self, node: yaml.Node) -> Any:
        """A date stays text, since a config cannot hold one."""
        tag = self._tag(node)
        if not tag.endswith((":null", ":bool", ":int", ":float")):
            return node.value
        return self.construct_object(yaml.ScalarNode(tag, node.value))
