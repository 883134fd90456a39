"""Writes sauces.xlsx, here and among the bundled instances. The plant is invented."""

import numpy as np
from workbooks import save

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
# Product, family, cases a month, and a co-packer's price over the own cost.
PRODUCTS = [
    ("Barbecue", "Dark", 7400, None),
    ("Barbecue smoky", "Dark", 1300, None),
    ("Brown sauce", "Dark", 2900, None),
    ("Hoisin", "Dark", 160, 1.07),
    ("Teriyaki", "Dark", 420, None),
    ("Aioli", "Egg", 1500, None),
    ("Caesar", "Egg", 900, None),
    ("Mayonnaise", "Egg", 21000, None),
    ("Mayonnaise light", "Egg", 6200, None),
    ("Remoulade", "Egg", 210, 1.06),
    ("Tartare", "Egg", 640, None),
    ("Dijon", "Mustard", 1100, 1.14),
    ("Honey mustard", "Mustard", 520, None),
    ("Mustard", "Mustard", 4300, None),
    ("Wholegrain", "Mustard", 130, 1.03),
    ("Balsamic", "Oil", 1700, None),
    ("French dressing", "Oil", 3600, None),
    ("Italian dressing", "Oil", 2300, None),
    ("Lemon and herb", "Oil", 300, None),
    ("Arrabbiata", "Tomato", 760, None),
    ("Chilli ketchup", "Tomato", 3100, None),
    ("Curry ketchup", "Tomato", 1900, None),
    ("Ketchup", "Tomato", 34000, None),
    ("Ketchup catering", "Tomato", 12500, 1.08),
    ("Salsa", "Tomato", 250, None),
]
# Light to dark is a rinse. Leaving an allergen is a full wash. The egg sauces contain mustard.
CHANGEOVERS = [
    ["from/to [min]", "Oil", "Tomato", "Dark", "Mustard", "Egg"],
    ["Oil", 15, 30, 40, 40, 40],
    ["Tomato", 90, 20, 30, 75, 90],
    ["Dark", "x", 100, 20, 60, 110],
    ["Mustard", 120, 120, 120, 15, 35],
    ["Egg", 130, 150, 150, 150, 20],
]
SETTINGS = [
    ["Setting", "Value"],
    ["hours-per-day", 16],
    ["days-per-year", 260],
    ["max-utilization", 0.88],
    ["service-level", 0.95],
    ["Holding rate [% per year]", 32],
    ["Setup cost rate [per hour]", 180],
    ["Lead time [days]", 2],
]
HEADERS = [
    *("Product", "Family", *(f"{month} (cases)" for month in MONTHS)),
    *("Line speed (cases/h)", "Scrap %", "Std cost", "Setup time (min)", "Setup cost"),
    *("Co-packer price", "Order cost", "MOQ", "Supplier lead time (days)"),
]


def product_rows():
    random = np.random.default_rng(7)
    for name, family, monthly, markup in PRODUCTS:
        months = monthly * random.lognormal(0, 0.06 + 2.5 / np.sqrt(monthly), 12)
        speed = 10 * round(random.uniform(36, 44) + 8 * (monthly > 5000))
        cost = round(random.uniform(9, 13) + 3 * (family == "Egg"), 2)
        own = [speed, round(random.uniform(0.8, 3.5), 1), cost, 20, 5 * int(random.integers(5, 13))]
        supplier = [round(cost * markup, 2), 15, 36, 10] if markup else []
        yield [name, family, *months.round().tolist(), *own, *supplier]


if __name__ == "__main__":
    title = ["An invented sauce plant: one filling line, with last year's sales"]
    products = [title, HEADERS, *product_rows()]
    save("sauces.xlsx", {"Products": products, "Changeovers": CHANGEOVERS, "Settings": SETTINGS})
