"""Results as documents, and documents as terminal text, pages, workbooks and files."""
