"""Product wheels: one pipeline, with a search for regular wheels and one for free ones."""
