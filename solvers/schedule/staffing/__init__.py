"""Which optional shifts to work: a search over calendars, around the search for lots."""
