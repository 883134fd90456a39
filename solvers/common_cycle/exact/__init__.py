"""The exact method for a common cycle."""
