"""Read a user's config folder, whichever editor saved its files.

Hydra's own reader takes only UTF-8, and after a byte-order mark it misses the `@package` line.
"""

import codecs
from pathlib import Path

import yaml
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf

from ..errors import InputError
from .slips import check_experiment

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}


class UserConfigSource(FileConfigSource):
    @staticmethod
    def scheme() -> str:
        return "user"

    def is_config(self, config_path: str) -> bool:
        """A user's files come before ours, except for a `config.yaml`, which holds the keys."""
        is_primary = self._normalize_file_name(config_path) == "config.yaml"
        found = not is_primary and super().is_config(config_path)
        misnamed = Path(self.path, config_path.removesuffix(".yml") + ".yml")
        if not (found or is_primary) and misnamed.is_file():
            raise InputError(f"Hydra does not read {misnamed}. Rename it to {misnamed.stem}.yaml.")
        return found

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text = _decode(path)
        header, config = self._get_header_dict(text), _parse(text, path)
        if config_path.startswith("experiment/"):
            header["package"] = header["package"] or "_global_"
            check_experiment(yaml.safe_load(text), path)
        return ConfigResult(self.provider, self.full_path(), config, header)


def _decode(path: Path) -> str:
    data = path.read_bytes()
    marked = (name for marks, name in _MARKED_ENCODINGS.items() if data.startswith(marks))
    try:
        text = data.decode(next(marked, "utf-8")).lstrip("\ufeff")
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


def _parse(text: str, path: Path) -> DictConfig:
    try:
        content = yaml.safe_load(text)
        if isinstance(content, dict):
            return DictConfig(OmegaConf.create(text))
    except yaml.YAMLError as error:
        reason = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
        raise InputError(f"{path} is not valid YAML: {reason}") from None
    raise InputError(f"{path} has no settings. Write them as lines of `key: value`.")
