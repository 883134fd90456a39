"""The tables that lotwheel knows, each read from a grid."""
