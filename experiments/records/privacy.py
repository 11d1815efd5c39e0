"""Keep user names, host names and absolute paths out of records, which get published."""

import contextlib
import getpass
import hashlib
import re
import socket
from typing import Any

HIDDEN_FOLDER = "<path>/"
_QUOTED_PATH = re.compile(r"""(?<=['"])~?/[^'"\n]*/(?=[^'"\n/]*['"])""")
_BARE_PATH = re.compile(r"""(?<![\w.)\]>/~])~?/+(?:[^\s/'"]+/+)*(?=[\w.])|(?<=://)/\S*/""")


def scrub_text(text: str) -> str:
    """A message with each absolute path cut to its last part, and the user and host hidden."""
    text = _BARE_PATH.sub(HIDDEN_FOLDER, _QUOTED_PATH.sub(HIDDEN_FOLDER, text))
    for name, mask in _private_names():
        text = re.sub(rf"(?<![\w<]){re.escape(name)}(?![\w>])", mask, text)
    return text


def scrub_config(value: Any) -> Any:
    """A config with each absolute path cut to its last part."""
    if isinstance(value, dict):
        return {key: scrub_config(item) for key, item in value.items()}
    if isinstance(value, list):
        return [scrub_config(item) for item in value]
    if isinstance(value, str) and value.startswith(("/", "~/", "file:/")):
        folder, _, name = value.rstrip("/").rpartition("/")
        # The hash keeps files of one name in different folders apart in the tables.
        return (
            f"{HIDDEN_FOLDER}{hashlib.sha256(folder.encode()).hexdigest()[:4]}/{scrub_text(name)}"
        )
    return value


def _private_names() -> list[tuple[str, str]]:
    host = socket.gethostname()
    names = [(host, "<host>"), (host.partition(".")[0], "<host>")]
    with contextlib.suppress(KeyError, OSError):  # a container's user may have no name
        names.append((getpass.getuser(), "<user>"))
    return [(name, mask) for name, mask in names if name]
