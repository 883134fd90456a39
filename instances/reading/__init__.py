"""From a file to an Instance. Every header, unit and row is accounted for in its receipt."""
