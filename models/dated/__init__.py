"""The dated schedule: its problem, its ledger, and the models that bound and polish it."""
