"""The product table: its columns, readers, bundled data and generator."""
