"""When a fast path that a class declares still holds for its subclasses."""


def stands_for(instance: object, shortcut: str, *methods: str) -> bool:
    """Whether ``shortcut`` may run in place of ``methods``.

    A class declares a shortcut by defining it, and so vouches for the methods that it
    has. A subclass that overrides one of them without declaring again loses it.
    """
    for owner in (instance, *type(instance).__mro__):
        if callable(vars(owner).get(shortcut)):
            return True
        if any(callable(vars(owner).get(method)) for method in methods):
            return False
    return False
