"""A replay's state as bytes."""

import io
import pickle
from typing import Any

from ...models.world import World


def checkpoint_bytes(saved: object, world: World) -> bytes:
    """The world is left out, since it is built again."""
    names, data = {id(part): name for name, part in _parts(world).items()}, io.BytesIO()

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: Any) -> str | None:
            return names.get(id(obj))

    Pickler(data, protocol=4).dump(saved)
    return data.getvalue()


def load_checkpoint(data: bytes, world: World) -> Any:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Any:
            return _parts(world)[name]

    return Unpickler(io.BytesIO(data)).load()


def _parts(world: World) -> dict[str, Any]:
    return {"world": world, "satellites": world.satellites, **world.users.tracks._asdict()}
