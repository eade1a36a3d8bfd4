"""The door: where keyword options are checked by name, and become frozen values."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import wraps
from typing import TYPE_CHECKING, ParamSpec, TypeVar, get_args

from .errors import InputError, nearest

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")
Value = TypeVar("Value", bound="DataclassInstance")


def named_options(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """For a function with `**options: Unpack[...]`: refuse any other keyword, and list them all for help()."""
    signature = inspect.signature(function)
    *named, options = signature.parameters.values()
    (listed,) = get_args(options.annotation)
    named += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in listed.__annotations__.items()
    ]
    known = [parameter.name for parameter in named]

    @wraps(function)
    def checked(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
        unknown = [name for name in keywords if name not in known]
        if unknown:
            raise InputError(f"{function.__name__} has no option {unknown[0]!r}. {nearest(unknown[0], known, 3)}")
        return function(*arguments, **keywords)

    checked.__signature__ = signature.replace(parameters=named)  # type: ignore[attr-defined]
    return checked


def pick(kind: type[Value], options: Mapping[str, object], **more: object) -> Value:
    """Build a dataclass from the options that its fields name. An option that is None keeps its default."""
    values = {field.name: options[field.name] for field in fields(kind) if options.get(field.name) is not None}
    return kind(**(values | more))


def given(value: "DataclassInstance") -> dict[str, object]:
    """The fields of a dataclass that were set."""
    values = {field: getattr(value, field.name) for field in fields(value)}
    return {field.name: item for field, item in values.items() if item is not None and item is not field.default}
