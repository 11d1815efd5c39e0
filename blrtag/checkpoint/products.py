"""A checkpoint: products are stored as they arrive, and found again by their probes.

It knows nothing of formats or methods. A call goes on from where another stopped simply because,
with the same seeds, it asks for the same products.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..numerics.arrays import Array, gaussian
from ..operators.adapters import doubt_of_workers
from ..operators.blackbox import BlackBox
from ..report import warn
from .fingerprints import WEIGHTS, Index, fingerprints
from .folder import DamagedFileError, Folder
from .repetition import unexplained_difference

SIDES = "forward", "adjoint"
# So many products may be new before any is found: the tests of A, which a call can go without.
PATIENCE = 16
_BATCH = "seeds", "fingerprints", "products", "test_probe", "test_product"


class _Batch(NamedTuple):
    name: str
    seeds: tuple[int, ...]
    fingerprints: Array
    digest: str


class _Side:
    """The batches of A, or of its adjoint, that the folder held at the start."""

    def __init__(self, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.shape = shape
        self.batches: list[_Batch] = []
        # The sums of their test probes and products: one product that vouches for them all.
        self.test = [np.zeros(size, np.promote_types(dtype, float)) for size in shape[::-1]]
        self.is_claimed = False  # The folder's products on this side are known to be of this A.


class Checkpoint:
    """Reads the folder at once. Only `verify` and `send` cost products."""

    def __init__(self, folder: Folder, A: BlackBox) -> None:
        call, uses_adjoint = A.call, not (A.hermitian or A.symmetric)
        self._folder, self._call, self._width = folder, call, A.width
        self._sides = [_Side(call.shape[::way], call.dtype) for way in (1, -1)[: 1 + uses_adjoint]]
        self._damaged: dict[str, str] = {}
        for kind, side in zip(SIDES, self._sides, strict=False):
            for name in self._folder.names(kind):
                self._admit(name, side)
        self._places = [
            [(b.name, column) for b in side.batches for column in range(len(b.fingerprints))]
            for side in self._sides
        ]
        none = np.empty((0, WEIGHTS + 1))
        self._indexes = [
            Index(np.vstack([none, *(batch.fingerprints for batch in side.batches)]), call.dtype)
            for side in self._sides
        ]
        self._digests = [batch.digest for side in self._sides for batch in side.batches]
        self._missed = 0
        self.seeds: tuple[int, ...] = ()  # stored with each new batch

    def stored_by_seeds(self) -> Counter[tuple[int, ...]]:
        """How many products the folder holds from each choice of seeds."""
        counts: Counter[tuple[int, ...]] = Counter()
        for batch in (batch for side in self._sides for batch in side.batches):
            counts[batch.seeds] += len(batch.fingerprints)
        return counts

    def verify(self) -> None:
        """Refuse the products of another operator. Nothing in the folder changes before this."""
        for adjoint, side in enumerate(self._sides):
            if side.batches:
                probe, product = (each / len(side.batches) ** 0.5 for each in side.test)
                self._repeat(probe, product, bool(adjoint))
                side.is_claimed = True
        self._folder.tidy(list(self._damaged))
        for name, damage in self._damaged.items():
            self._warn_of(name, damage)

    def recall(self, X: Array, Y: Array, adjoint: bool) -> Array:
        """Write the stored products of X's columns into Y, and return the missing columns."""
        missing = np.ones(X.shape[1], bool)
        wanted: dict[str, dict[int, int]] = defaultdict(dict)
        for column, fingerprint in enumerate(fingerprints(X) if self._places[adjoint] else ()):
            if (found := self._indexes[adjoint].take(fingerprint)) is not None:
                name, place = self._places[adjoint][found]
                wanted[name][column] = place
        for name, places in wanted.items():
            if arrays := self._read(name, ("products",)):
                Y[:, list(places)] = arrays["products"][:, list(places.values())]
                missing[list(places)] = False
                self._call.meter.count(recalled=len(places))
        return np.flatnonzero(missing)

    def send(self, X: Array, adjoint: bool) -> Array:
        """Call the operator, and store its products."""
        count, rows = X.shape[1], self._sides[adjoint].shape[0]
        self._count_miss(count)
        self._folder.require_room(((count + 1) * rows + len(X)) * X.itemsize)
        mix = gaussian(np.random.default_rng(count), (count, 1), X.dtype)[:, 0] / count**0.5
        arrays = {"seeds": self.seeds, "fingerprints": fingerprints(X), "test_probe": X @ mix}
        Y = self._call(X, adjoint)
        Y = Y if self._sides[adjoint].is_claimed else Y.copy()  # A may be called again to claim it.
        self._store({**arrays, "products": Y, "test_product": Y @ mix}, adjoint)
        return Y

    def pinned(self, arrays: list[Array], made_from: Sequence[object]) -> list[Array]:
        """These arrays, or those that an earlier run made from the same things.

        Probes that are built from ill-conditioned results, such as bases, would otherwise come out
        differently on a machine that rounds differently, and their products would not be found.
        """
        if not self._digests:
            return arrays
        name = f"pinned-{_digest(self.seeds, len(arrays), *made_from)}.npz"
        members = tuple(f"array_{number}" for number in range(len(arrays)))
        if name in self._folder.names("pinned"):
            stored = self._read(name, ("batch", *members))
            # Without its batch, which was verified, the file might be of another operator.
            if stored and str(stored["batch"]) in self._digests:
                earlier = [stored[member] for member in members]
                # Blocks of other sizes can have the same order and the same neighbours.
                if [*map(len, earlier)] == [*map(len, arrays)]:
                    return earlier
        self._folder.write(
            name, {"batch": self._digests[-1], **dict(zip(members, arrays, strict=True))}
        )
        return arrays

    def _count_miss(self, count: int) -> None:
        """Warn before much is spent, if the same seeds no longer give the stored probes."""
        before, self._missed = self._missed, self._missed + count
        if self._call.meter.recalled or not before <= PATIENCE < self._missed:
            return
        if stored := self.stored_by_seeds()[self.seeds]:
            warn(
                f"None of the {stored} products in the checkpoint is one that this call needs, "
                "though the seed is the same, so all will be paid for. Either the arguments "
                "differ, or this version of NumPy or blrtag draws other random numbers. To use "
                "the products, go back to the arguments and versions that stored them.",
                RuntimeWarning,
            )

    def _store(self, arrays: dict[str, Any], adjoint: bool) -> None:
        side, first = self._sides[adjoint], f"{SIDES[adjoint]}-first.npz"
        digest = _digest(arrays["test_probe"], arrays["test_product"])
        if side.is_claimed or not self._folder.write(first, arrays, exclusive=True):
            # Another job may have begun on this folder meanwhile, and with another operator.
            if not side.is_claimed and (theirs := self._read(first, _BATCH)):
                self._require_same_kind(theirs, side)
                self._repeat(theirs["test_probe"], theirs["test_product"], adjoint)
            self._folder.write(f"{SIDES[adjoint]}-{digest}.npz", arrays)
        side.is_claimed = True
        self._digests.append(digest)

    def _admit(self, name: str, side: _Side) -> None:
        try:
            arrays = self._folder.read(name, _BATCH)
        except DamagedFileError as error:
            self._damaged[name] = str(error)
            return
        self._require_same_kind(arrays, side)
        test, seeds = (arrays["test_probe"], arrays["test_product"]), arrays["seeds"].tolist()
        side.batches.append(_Batch(name, tuple(seeds), arrays["fingerprints"], _digest(*test)))
        side.test = [total + each for total, each in zip(side.test, test, strict=True)]

    def _read(self, name: str, members: tuple[str, ...]) -> dict[str, Array] | None:
        try:
            return self._folder.read(name, members)
        except (DamagedFileError, FileNotFoundError) as error:
            self._warn_of(name, str(error))
            return None

    def _require_same_kind(self, batch: dict[str, Array], side: _Side) -> None:
        products, dtype = batch["products"], self._call.dtype
        shape = len(products), len(batch["test_probe"])
        if (shape, products.dtype) != (side.shape, dtype):
            rows, columns = shape if side is self._sides[0] else shape[::-1]
            raise self._refusal(
                f"its products are of a {rows} × {columns} matrix of type {products.dtype}, and A "
                f"is {self._call.shape[0]} × {self._call.shape[1]} of type {dtype}"
            )

    def _repeat(self, probe: Array, product: Array, adjoint: bool) -> None:
        apply = partial(self._call, adjoint=adjoint)
        with self._call.meter.repeating():
            difference = unexplained_difference(apply, probe.astype(self._call.dtype), product)
        if difference:
            raise self._refusal(
                f"a stored product with {'the adjoint of A' if adjoint else 'A'}, when repeated, "
                f"differs by {difference:.1e} of its size, which is more than A's noise"
            )

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(
            f"The checkpoint {self._folder.path} is of another operator: {reason}. It is left as "
            "it was. Name a new folder, or delete this one if its products are of no more use."
            + doubt_of_workers(self._width)
        )

    def _warn_of(self, name: str, damage: str) -> None:
        message = f"{self._folder.path / name} is damaged ({damage}). Its products will be redone."
        warn(message, RuntimeWarning)


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(repr(part.shape).encode() + part.tobytes())
        else:
            digest.update(repr(part).encode())
    return digest.hexdigest()[:16]
