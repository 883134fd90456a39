"""A saved plant: one file with its exports, how they are read, its edits and its schedules."""

ENDING = ".lotwheel"
