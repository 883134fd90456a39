"""Writes drinks.xlsx, here and among the bundled instances. The plant is invented."""

from datetime import date, datetime, timedelta

from workbooks import save

START = date(2027, 1, 4)
LINES = [
    ["Line", "Max utilization", "Wash after [h]", "Wash time [min]", "Wash cost", "Crew"],
    ["PET 1", 0.85, 36, 90, 120, 4],
    ["PET 2", 0.85, 36, 90, 120, 3],
    ["Small", 0.8, 24, 60, 80, 2],
]
# Name, bottle in ml, shade, allergen, cases a week, today's line, and a co-packer's markup.
PRODUCTS = [
    ("Still water", 1500, 1, "None", 30000, "PET 1", None),
    ("Still water", 500, 1, "None", 17000, "PET 2", None),
    ("Lemonade", 1500, 2, "None", 11000, "PET 1", None),
    ("Lemonade", 500, 2, "None", 5200, "PET 2", None),
    ("Lemonade", 330, 2, "None", 2100, "Small", None),
    ("Apple", 1500, 3, "None", 4300, "PET 2", None),
    ("Apple", 330, 3, "None", 3300, "Small", None),
    ("Orange", 1500, 4, "None", 8200, "PET 1", None),
    ("Orange", 500, 4, "None", 3900, "PET 1", None),
    ("Orange", 330, 4, "None", 2600, "Small", None),
    ("Cola", 1500, 6, "None", 14000, "PET 1", None),
    ("Cola", 500, 6, "None", 9500, "PET 2", None),
    ("Cola", 330, 6, "None", 5600, "Small", None),
    ("Blackcurrant", 500, 5, "None", 1400, "PET 2", None),
    ("Iced tea", 500, 4, "None", 2300, "Small", None),
    ("Almond drink", 500, 2, "Nut", 900, "PET 2", 1.12),
    ("Almond drink", 330, 2, "Nut", 1300, "Small", None),
    ("Hazelnut cocoa", 330, 6, "Nut", 240, "Small", 1.08),
]
# Cases an hour, by bottle. A line cannot fill a bottle that it has no rate for.
SPEEDS = {
    "PET 1": {1500: 1150, 500: 900},
    "PET 2": {1500: 800, 500: 850},
    "Small": {500: 380, 330: 420},
}
RULES = [
    ["Attribute", "From", "To", "Setup time [min]", "Setup cost", "Line", "Washes"],
    ["Bottle", "*", "*", 30, 40, "Small", None],
    ["Bottle", "*", "*", 75, 90, None, None],
    ["Shade", "*", "higher", 15, 30, None, None],
    ["Shade", "*", "lower", 50, 110, None, None],
    ["Allergen", "Nut", "*", 150, 380, None, "yes"],
]
SETTINGS = [
    ["Setting", "Value"],
    ["start", START],
    ["timing", "week"],
    ["safety-time", "1 day"],
    ["shelf-life-share", "1/3"],
    ["Holding rate [% per year]", 30],
    ["Setup time [min]", 10],
    ["Setup cost", 20],
    ["Setup cost rate [per hour]", 150],
]
HEADERS = [
    *("Product", "Description", "Bottle", "Shade", "Allergen", "Line"),
    *("Demand (cases/week)", "Unit cost", "Scrap %"),
    *("Safety stock", "Batch multiple", "Release time (days)", "Shelf life (days)"),
    *("Supplier price", "Order cost", "Supplier lead time (days)"),
]
SHIFTS = [
    ["Day", "From", "To", "Optional cost"],
    ["Mon-Fri", "06:00", "14:00"],
    ["Mon-Fri", "14:00", "22:00"],
    ["Sat", "06:00", "14:00", 900],
]
DOWNTIME = [
    ["From", "To", "Line", "Reason"],
    [date(2027, 1, 22), date(2027, 1, 22), None, "Holiday"],
    [datetime(2027, 2, 3, 6), datetime(2027, 2, 3, 14), "PET 1", "Maintenance"],
]
DELIVERIES = [["Product", "Date", "Quantity (cases)"], ["D16", date(2027, 1, 6), 1200]]
# Product, customer, the day in January on which it is due, and cases.
ORDERS = [
    ("D01", "Northway Stores", 5, 7200),
    ("D11", "Northway Stores", 5, 3600),
    ("D16", "Green Basket", 7, 480),
    ("D08", "Corner Market", 8, 2400),
    ("D12", "City Arena", 12, 6000),
    ("D06", "Green Basket", 14, 1800),
]
# In days: how long a drink waits for its laboratory result, and how long it keeps.
FRESH = {"Apple": (1, 84), "Orange": (1, 63), "Almond drink": (2, 126), "Hazelnut cocoa": (2, 126)}
WEEKS = 8
# Cola sells this many times its usual in these weeks.
PROMOTION, PROMOTED_WEEKS = 1.4, (5, 6)


def code(number):
    return f"D{number:02}"


def product_rows():
    for number, (name, bottle, shade, allergen, weekly, line, markup) in enumerate(PRODUCTS, 1):
        cost = round(2.2 + bottle / 1000 + 0.35 * shade + 4 * (allergen == "Nut"), 2)
        own = [f"{name} {bottle} ml", bottle, shade, allergen, line, weekly, cost, 1 + shade / 5]
        stock = [round(0.3 * weekly, -1), 120, *FRESH.get(name, (None, None))]
        yield [code(number), *own, *stock, *([round(cost * markup, 2), 60, 10] if markup else [])]


def stock_rows():
    """Each product is somewhere between two of its runs. One lot is still on hold."""
    yield ["Product", "Location", "Quantity (cases)", "Available from", "Best before"]
    for number, (name, *_, weekly, _, _) in enumerate(PRODUCTS, 1):
        weeks_between_runs = 1 if weekly > 8000 else 1.5 if weekly > 2000 else 2.5
        cases = round(weekly * (0.7 + weeks_between_runs * (number * 3 % 7) / 8), -1)
        keeps = timedelta(days=FRESH[name][1] - 10) if name in FRESH else None
        yield [code(number), "Main store", cases, None, keeps and START + keeps]
    yield ["D08", "Quality hold", 2400, START + timedelta(days=1), START + timedelta(days=62)]


def order_rows():
    yield ["Order", "Customer", "Product", "Due date", "Open quantity (cases)"]
    for number, (product, customer, day, cases) in enumerate(ORDERS, 4101):
        yield [f"SO-{number}", customer, product, date(2027, 1, day), cases]


def demand_rows():
    yield ["Product", *(f"2027-W{week:02}" for week in range(1, WEEKS + 1))]
    for number, (name, *_, weekly, _, _) in enumerate(PRODUCTS, 1):
        promoted = (name == "Cola" and week in PROMOTED_WEEKS for week in range(1, WEEKS + 1))
        yield [code(number), *(round(weekly * (PROMOTION if each else 1)) for each in promoted)]


def rate_rows():
    yield ["Rate [cases/h]", *SPEEDS]
    for number, (_, bottle, _, allergen, *_) in enumerate(PRODUCTS, 1):
        # PET 1 is kept free of nuts.
        barred = "PET 1" if allergen == "Nut" else None
        yield [code(number), *(None if n == barred else by.get(bottle) for n, by in SPEEDS.items())]


if __name__ == "__main__":
    sheets = {
        "Products": [HEADERS, *product_rows()],
        "Rates": list(rate_rows()),
        "Lines": LINES,
        "Changeover rules": RULES,
        "Stock": list(stock_rows()),
        "Demand": list(demand_rows()),
        "Customer orders": list(order_rows()),
        "Deliveries": DELIVERIES,
        "Shifts": SHIFTS,
        "Downtime": DOWNTIME,
        "Settings": SETTINGS,
    }
    save("drinks.xlsx", sheets)
