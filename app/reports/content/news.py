"""The document of an update: what fresh exports have changed, and what is past."""

from lotwheel.instances.tables import DATED_TABLES
from lotwheel.reports.document import Document, Series, Table, brief, column
from lotwheel.studies.routine.news import News


def news_document(news: News, name: str) -> Document:
    rows = [each._asdict() for each in news.past]
    past = [
        Series("Table", [DATED_TABLES[each.table].title for each in news.past], "text"),
        column(rows, "product", "Product", "text"),
        column(rows, "day", "Due", "day"),
        column(rows, "quantity", "Quantity"),
        Series("Counts as", ["done" if e.is_done else "still open" for e in news.past], "text"),
    ]
    sections = [figures_table(news), Table("Due before the first day", past, brief=brief(rows))]
    return Document(
        f"Fresh exports for {name}",
        news.summary().splitlines(),
        sections,
        news.to_dict(),
        [each._asdict() for each in news.figures],
        [*news.notes, *news.questions],
    )


def figures_table(news: News) -> Table:
    """Return the figures that have changed, those that have changed most first."""
    figures = sorted(
        news.figures, key=lambda e: -abs(e.now - e.before) / max(abs(e.before), abs(e.now))
    )
    rows = [each._asdict() for each in figures]
    columns = [
        column(rows, "product", "Product", "text"),
        column(rows, "figure", "Figure", "text"),
        column(rows, "before", "Before"),
        column(rows, "now", "Now"),
    ]
    return Table("Figures that have changed", columns, brief=brief(rows))
