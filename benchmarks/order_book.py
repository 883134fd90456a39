"""The time and memory that reading a large order book takes."""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path
from random import Random

from lines import megabytes
from openpyxl import Workbook
from schedules import MONDAY, steady_tables

import lotwheel as lw

PRODUCTS = 2_000
HEADER = ["Sales Document", "Item", "Customer", "Material", "Order date", "Delivery date"]
HEADER += ["Order quantity", "Open quantity", "Unit", "Net value", "Plant", "Status"]


def orders(count):
    random = Random(0)
    yield HEADER
    for number in range(count):
        due, ordered = MONDAY + timedelta(days=random.randrange(180)), random.randrange(1, 500)
        yield [
            *(4_000_000 + number // 4, 10 * (number % 4 + 1), f"C{random.randrange(5_000)}"),
            *(f"P{random.randrange(PRODUCTS):04}", due - timedelta(days=30), due),
            *(ordered, random.randrange(ordered + 1), "PC", round(ordered * 3.7, 2), 1000),
            random.choices(["Open", "Partially delivered", "Cancelled"], [8, 1, 1])[0],
        ]


def write(path, count):
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(orders(count))
        return
    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in orders(count):
        sheet.append(row)
    book.save(path)


def read(path):
    tables = steady_tables(PRODUCTS, 20)
    del tables["changeovers"]
    began = time.perf_counter()
    demand = next(e for e in lw.read(tables, demand=path).receipt.tables if e.table == "demand")
    seconds = time.perf_counter() - began
    print(f"{path.suffix}: {demand.rows:,} rows count, in {seconds:.0f} s and {megabytes():.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=500_000)
    parser.add_argument("--format", default="csv", choices=["csv", "xlsx"])
    parser.add_argument("--read", type=Path, help="an order book that is written already")
    given = parser.parse_args()
    if given.read:
        read(given.read)
    else:
        with tempfile.TemporaryDirectory() as folder:
            write(file := Path(folder) / f"orders.{given.format}", given.rows)
            # A fresh process, so that writing does not count as memory.
            subprocess.run([sys.executable, __file__, "--read", file], check=True)
