"""Messages that know which arguments they name, so that a command names its flags."""

from collections.abc import Callable
from string import Formatter
from typing import Any, NamedTuple, Self


class Argument(NamedTuple):
    """An argument that a message names, and the value to give it, if any."""

    name: str
    value: Any = None

    def __str__(self) -> str:
        return f"`{self.name}`" if self.value is None else f"{self.name}={self.value}"


class Either(NamedTuple):
    """Advice that is worded one way for Python, and another for a command."""

    python: str
    command: str

    def __str__(self) -> str:
        return self.python


class Message(str):
    """The text of an error or a warning, worded for Python.

    The template is in the form of ``str.format``, and a name in backticks is an
    `Argument`. Only the template is parsed, so a path or a label among the values is
    never reworded. A value may also be an `Argument`, an `Either`, another message, or
    an exception that holds one.

    Examples
    --------
    >>> message = Message("`out` names {path}.", path="a `b`.csv")
    >>> message.for_command(lambda argument: f"--{argument.name}")
    '--out names a `b`.csv.'
    """

    parts: tuple[str | Argument | Either, ...]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        """Fill in the template."""
        parts: list[str | Argument | Either] = []
        formatter = Formatter()
        for literal, field, style, conversion in formatter.parse(template):
            for i, text in enumerate(literal.split("`")):
                parts.append(Argument(text) if i % 2 else text)
            if field is None:
                continue
            value = values[field]
            if isinstance(value, BaseException):
                value = message_of(value)
            if isinstance(value, Message):
                parts += value.parts
            elif isinstance(value, Argument | Either):
                parts.append(value)
            else:
                value = formatter.convert_field(value, conversion)
                parts.append(format(value, style or ""))
        return cls.from_parts(*parts)

    @classmethod
    def from_parts(cls, *parts: str | Argument | Either) -> Self:
        """Join parts, none of which is parsed."""
        message = str.__new__(cls, "".join(map(str, parts)))
        message.parts = parts
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_parts, self.parts

    def for_command(self, flag_of: Callable[[Argument], str]) -> str:
        """Word the message for a command, whose flags ``flag_of`` gives."""
        texts = []
        for part in self.parts:
            if isinstance(part, Argument):
                texts.append(flag_of(part))
            elif isinstance(part, Either):
                texts.append(message_of(part.command).for_command(flag_of))
            else:
                texts.append(part)
        return "".join(texts)

    def replacing(self, old: str, new: str) -> Self:
        """Replace a piece of plain text, and keep the arguments."""
        return self.from_parts(
            *(p.replace(old, new) if isinstance(p, str) else p for p in self.parts)
        )


def message_of(source: object) -> Message:
    """Return the message of an exception or a warning, or any text as a message."""
    if isinstance(source, BaseException) and len(source.args) == 1:
        source = source.args[0] if isinstance(source.args[0], Message) else source
    return source if isinstance(source, Message) else Message.from_parts(str(source))


def exists_error(path: object) -> ValueError:
    """Return the error for an output that may not be replaced unasked."""
    return ValueError(
        Message(
            "{path} exists. Pass {overwrite} to replace it.",
            path=path,
            overwrite=Argument("overwrite", True),
        )
    )
