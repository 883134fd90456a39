"""Messages that carry their places and their remedies as data.

Each is the text that the terminal prints. The app words the same data as fields and buttons.
"""

# This module is on the path of --help, so it loads no numpy.


class Place(str):
    """Where something stands: a table's row or cell, or a setting."""

    __slots__ = ("header", "row", "setting", "source")
    source: str
    row: int
    header: str | None
    setting: str | None

    def __new__(
        cls,
        text: str,
        source: str = "",
        row: int = 0,
        header: str | None = None,
        setting: str | None = None,
    ) -> "Place":
        place = super().__new__(cls, text)
        place.source, place.row, place.header, place.setting = source, row, header, setting
        return place

    def column(self, header: str, word: str = "column", remark: str = "") -> "Place":
        """Return the cell of this row under a header.

        >>> cell = Place("plant.csv, row 2", "plant.csv", 2).column("Demand")
        >>> print(cell, (cell.row, cell.header))
        plant.csv, row 2, column 'Demand' (2, 'Demand')
        """
        return Place(f"{self}, {word} '{header}'{remark}", self.source, self.row, header)


class Remedy(str):
    """An option that would answer a message, written as its flag.

    `subject` is the header or the column that it is about. With no `values`, the user chooses.

    >>> print(Remedy.of("dates", "dmy"), Remedy.column("Qty", "quantity", "Demand"))
    --dates dmy --column "Demand!Qty=quantity"
    """

    __slots__ = ("option", "subject", "values")
    option: str
    values: tuple[str, ...]
    subject: str

    def __new__(
        cls, text: str, option: str = "", values: tuple[str, ...] = (), subject: str = ""
    ) -> "Remedy":
        remedy = super().__new__(cls, text)
        remedy.option, remedy.values, remedy.subject = option, values, subject
        return remedy

    @classmethod
    def of(cls, option: str, value: str = "", is_quoted: bool = False) -> "Remedy":
        shown = f'"{value}"' if is_quoted or " " in value else value
        return cls(f"{_flag(option)} {shown}".strip(), option, (value,) if value else ())

    @classmethod
    def switch(cls, option: str) -> "Remedy":
        return cls(_flag(option), option, ("yes",))

    @classmethod
    def column(cls, header: str, ours: str, table: str = "") -> "Remedy":
        subject = f"{table}!{header}" if table else header
        return cls(f'--column "{subject}={ours}"', "column", (ours,), subject)

    @classmethod
    def some_column(cls, ours: str = "ours", table: str = "") -> "Remedy":
        """Return the remedy of naming a column, where only the user knows which."""
        return cls.column("THEIRS", ours, table).as_an_example()

    @classmethod
    def where(cls, header: str, *values: str, table: str = "", excludes: bool = False) -> "Remedy":
        subject = (f"{table}!{header}" if table else header) + "!" * excludes
        text = " ".join(f'--where "{subject}={value}"' for value in values)
        return cls(text, "where", values, subject)

    @classmethod
    def usual_value(cls, column: str, example: str) -> "Remedy":
        """Return the remedy of one value for all products. The example is no advice."""
        return cls(f'--set "{column}={example}"', "set", (), column)

    def as_an_example(self) -> "Remedy":
        """Return it with the same text, and with no values that could be taken as advice."""
        return Remedy(self, self.option, (), self.subject)


def _flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


class Message(str):
    """A sentence for the user, with the data of the places, remedies and messages in it.

    >>> remedy = Remedy.of("dates", "dmy")
    >>> Message(f"Pass {remedy}.", remedy).remedies[0].values
    ('dmy',)
    """

    __slots__ = ("places", "remedies")
    places: tuple[Place, ...]
    """These are all the places that it is about, though its text may list only some."""
    remedies: tuple[Remedy, ...]

    def __new__(cls, text: str, *parts: str) -> "Message":
        message, parts = super().__new__(cls, text), (text, *parts)
        inner = [part for part in parts if isinstance(part, Message)]
        places = [part for part in parts if isinstance(part, Place)]
        remedies = [part for part in parts if isinstance(part, Remedy)]
        message.places = tuple(dict.fromkeys([*places, *(e for m in inner for e in m.places)]))
        message.remedies = tuple(
            dict.fromkeys([*remedies, *(e for m in inner for e in m.remedies)])
        )
        return message


def joined(*parts: str) -> Message:
    """Return the parts as one text, with the data of all."""
    return Message("".join(parts), *parts)


def add_costs(time_unit: str | None, setup_cost: str = "0") -> Message:
    """Return the remedy for a table with no costs, without its full stop."""
    holding = Remedy.usual_value("holding_cost" + f" [per {time_unit}]" * bool(time_unit), "1")
    return joined("Add them, as with ", holding, " ", Remedy.usual_value("setup_cost", setup_cost))
