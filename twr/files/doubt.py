"""The objection to a reading of a file."""


class Doubt(ValueError):
    """The file does not say by itself how to read it, or contradicts a reading.

    Args:
        cause: what stands against the reading.
        remedy: what to do, if no selectors help.
        rows: a slice such as [0:4] that takes the rows of which there is no doubt.
    """

    def __init__(self, cause: str, remedy: str = "", rows: str | None = None) -> None:
        super().__init__(f"{cause}. {remedy}" if remedy else cause)
        self.cause, self.remedy, self.rows = cause, remedy, rows
