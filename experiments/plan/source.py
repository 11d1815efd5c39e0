"""Read a user's config folder, whichever editor saved its files.

Hydra's own reader takes only UTF-8, and after a byte-order mark it misses the `@package` line.
"""

import re
from pathlib import Path

from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from ..errors import InputError
from ..problems.text_table import encoding_of
from .document import read_document
from .experiment_file import as_meant

MAX_BYTES = 1_000_000
GLOBAL = "_global_"


def refuse_yml(folder: Path, name: str) -> None:
    misnamed = folder / f"{name.removesuffix('.yml')}.yml"
    if misnamed.is_file():
        raise InputError(f"Hydra does not read {misnamed}. Rename it to {misnamed.stem}.yaml.")


def decode(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(
            f"{path} is larger than {MAX_BYTES:,} bytes, the limit for a config. Write a long "
            "sweep as range(first,end,step), and keep data in a file of its own."
        )
    data = path.read_bytes()
    try:
        text = data.decode(encoding_of(data)).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: the byte 0x{data[error.start]:02x} is not valid in the "
            f"encoding {error.encoding}. Save the file as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(
            f"{path} has NUL bytes, as in the encoding UTF-16 without a byte-order mark. "
            "Save the file as UTF-8."
        )
    return text


def package_of(text: str, config_path: str) -> str | None:
    """That of a line `# @package NAME` among the first comments. An experiment needs none."""
    for line in map(str.strip, text.splitlines()):
        if header := re.match(r"#\s*@package\s+(?!_group_)(\S+)", line):
            return header[1]
        if line and not line.startswith(("#", "---", "%")):
            break
    return GLOBAL if config_path.startswith("experiment/") else None


def parse(text: str, path: Path, config_path: str, our_problems: set[str]) -> DictConfig:
    group = re.match(r"(hydra/)?[^/]+(?=/)|", config_path)
    package = package_of(text, config_path) or (group[0].replace("/", ".") if group else "")
    is_experiment = config_path.startswith("experiment/") and package == GLOBAL
    content = read_document(text, path, package.removeprefix(GLOBAL).lstrip("."), is_experiment)
    if not isinstance(content, dict):
        raise InputError(f"{path} has no settings. Write them as lines of `key: value`.")
    if is_experiment:
        content = as_meant(content, path, our_problems)
    try:
        return DictConfig(content)
    except OmegaConfBaseException as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"{path}: cannot read the value of {error.full_key}: {reason}") from None
