"""A key applies to the methods and problems that have it. One that none has is a slip."""

import inspect
from collections import defaultdict
from collections.abc import Collection
from typing import Any

from ..errors import InputError
from ..run import methods
from ..run.target import load_target
from .functions import section_of
from .settings import OVERSAMPLING, UNSET, keys_of_our_method, method_name, problem_name
from .slips import GROUPS, METHOD_KEYS, PROBLEM_KEYS, nearest, unknown_key

# Values that our own files give, so that nobody need have asked for them.
_DEFAULTS = {
    "oversampling": OVERSAMPLING,
    "method.optimise": True,
    "problem.backend": "auto",
}


class KeyUse:
    """Narrows each run of a sweep to its own keys, and remembers those that it left out."""

    def __init__(self) -> None:
        self._known: dict[str, None] = {}  # the keys that some run has, in order
        self._lacking: dict[str, dict[str, None]] = defaultdict(dict)  # key: who lacks it
        self._values: dict[str, Any] = {}

    def narrow(self, composed: dict[str, Any], unlisted: Collection[str]) -> dict[str, Any]:
        """`unlisted` are the keys that were set without `+`, and that no file of the run has."""
        sections = {
            group: section_of(group, composed.get(group), GROUPS[group]) for group in GROUPS
        }
        method, problem = sections["method"], sections["problem"]
        names = {"method": method_name(method), "problem": problem_name(problem)}
        for group, section in sections.items():
            has = _keys_of(group, section, unlisted)
            self._known |= dict.fromkeys(f"{group}.{key}" for key in has)
            for key in [key for key in section if key not in (*has, "name", "_target_")]:
                self._leave_out(f"{group}.{key}", section.pop(key), names[group])
        has = list(methods.settings_of(method))
        self._known |= dict.fromkeys(has)
        for key, unset in UNSET.items():
            if key not in has and composed.get(key, unset) not in (unset, None):
                self._leave_out(key, composed[key], names["method"])
        return composed | sections

    def _leave_out(self, key: str, value: Any, owner: str) -> None:
        if (key, value) not in _DEFAULTS.items():
            self._lacking[key][owner] = None
            self._values[key] = value

    def refuse_misspelt(self) -> None:
        """A misspelt key explains a fault better than the argument that is then missing."""
        for key in self._lacking:
            if "." in key and key not in self._known and nearest(key, self._beside(key)):
                raise InputError(self._unknown(key))

    def notes(self) -> list[str]:
        """After the last run. Refuses a key that no run has, or warns that it is ignored."""
        notes = []
        for key, owners in self._lacking.items():
            who = ", ".join(owners)
            if key in self._known:
                notes.append(f"{key} does not apply to {who}.")
            elif "." in key:
                raise InputError(self._unknown(key))
            elif owners.keys() - set(methods.METHODS):
                notes.append(f"warning: {key} is ignored, since {who} has no such parameter.")
            else:
                raise InputError(
                    f"{key}={self._values[key]} does not apply to method={who}, which finds its "
                    f"own ranks, samples and boxes from tol. Leave {key} out or set {key}=null."
                )
        return notes

    def _beside(self, key: str) -> list[str]:
        return [name for name in self._known if name.startswith(key.partition(".")[0] + ".")]

    def _unknown(self, key: str) -> str:
        if key in METHOD_KEYS:
            name = key.removeprefix("method.")
            ours = [method for method in methods.METHODS if name in keys_of_our_method(method)]
            return f"{key} applies only to the method{'s' * (len(ours) > 1)} {', '.join(ours)}."
        if key in PROBLEM_KEYS and not nearest(key, self._beside(key)):
            who = ", ".join(self._lacking[key])
            return f"{key} does not apply to {who}. It is a key of problem={PROBLEM_KEYS[key]}."
        own = [name for name in self._beside(key) if name not in ("problem.n", "problem.seed")]
        beside = ", ".join(own) or "none"
        return unknown_key(
            key,
            [*self._beside(key), *(name for name in self._known if "." not in name)],
            f"The keys of {', '.join(self._lacking[key])} are: {beside}. To pass a new one to a "
            f"function that takes **keys, write +{key}=VALUE.",
        )


def _keys_of(group: str, section: dict[str, Any], unlisted: Collection[str]) -> list[str]:
    if "_target_" not in section:
        return keys_of_our_method(section["name"])[1:]
    parameters = list(inspect.signature(load_target(section)).parameters.values())
    named = [p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    named = named[2:] if group == "method" else named  # A and the points come first.
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        return named
    ours = METHOD_KEYS if group == "method" else ()
    return named + [key for key in section if f"{group}.{key}" not in (*unlisted, *ours)]
