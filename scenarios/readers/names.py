"""From what a user calls a site or a satellite, be it a name, an id or an index, to its index."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...models.support.arrays import Ints
from ...models.support.errors import suggest
from .tables import Table


class Names:
    def __init__(self, names: Sequence[str], ids: Sequence[str] = ()) -> None:
        """`ids` are from a column beside the names, in the file that listed them."""
        self._count, self._places, self._ids = len(names), _places(names), _places(ids)

    def __contains__(self, name: str) -> bool:
        return name in self._places or name in self._ids

    def index(self, name: str | int) -> int:
        """A whole number is always an index. Raises a LookupError whose message goes on from the name."""
        text = str(name)
        index = int(text) if text.isdecimal() and len(text) < 20 and int(text) < self._count else None
        places = [] if isinstance(name, int) else self._places.get(name) or self._ids.get(name, [])
        if len(places) > 1 and (text in self._places or index is None):
            raise LookupError(f"is ambiguous; give one of the indices {', '.join(map(str, places[:5]))}")
        if places and text not in self._places and index is not None and places != [index]:
            raise LookupError(
                "is ambiguous, since it is one row's id and another's index from 0; give names, or make the ids the "
                'names with columns = { name = "id" } where those rows are listed'
            )
        if places or index is not None:
            return places[0] if places else int(text)
        cure = suggest(text, self._places)
        raise LookupError(
            f"is unknown; {cure if cure.startswith('did') else f'give a name, or an index below {self._count}'}"
        )


def indices(table: Table, column: str, names: Names) -> Ints:
    """What each row names; -1 where the cell is empty."""
    texts, found = table.texts(column), {"": -1}
    for text in dict.fromkeys(filter(None, texts)):
        try:
            found[text] = names.index(text)
        except LookupError as error:
            raise table.error(texts.index(text), f'{column} = "{text}" {error}') from None
    numbers = [text for text in found if text.isdecimal()]
    labels = [text for text in numbers if text in names and text != str(found[text])]
    if labels and (index := next((text for text in numbers if text not in names), None)):
        problem = (
            f'is ambiguous: it can only be an index, but "{labels[0]}" is a name or an id; use one kind throughout'
        )
        raise table.error(texts.index(index), f'{column} = "{index}" {problem}')
    return np.array([found[text] for text in texts])


def _places(names: Sequence[str]) -> dict[str, list[int]]:
    places = defaultdict(list)
    for index, name in enumerate(names):
        places[name].append(index)
    return dict(places)
