"""Regular wheels: each product runs in every turn, or in every 2nd, 4th, 8th and so on."""
