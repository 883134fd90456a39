"""The rules that a schedule keeps to. Each has a file, and `rule.py` says what one can do."""
