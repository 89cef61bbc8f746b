"""Released names of parameters that have been renamed since."""

from functools import wraps


def also_called(**new_names):
    """Let a function, or a class's constructor, take each `old=new` parameter by its old name."""

    def decorate(target):
        if isinstance(target, type):
            target.__init__ = decorate(target.__init__)
            return target

        @wraps(target)
        def call(*values, **named):
            return target(*values, **{new_names.get(key, key): named[key] for key in named})

        return call

    return decorate
