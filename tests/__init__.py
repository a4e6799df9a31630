"""A regular package, so that a dependency's stray `tests` folder cannot shadow it."""
