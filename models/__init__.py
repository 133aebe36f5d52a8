"""Physics and the nouns of the domain. Private: policies meet these types through their observation."""

__all__: list[str] = []
