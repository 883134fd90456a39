"""Order books, forecasts, stock lists and calendars in the layouts that people have."""

import json
from pathlib import Path

import pytest
from exports import SHIFTS, facts, plant_in, problem_of, remedies

import lotwheel as lw

CASES = Path(__file__).parents[1] / "cases" / "exports"
ORDERS = "product,date,quantity / K10,2027-03-04,1000 / K20,2027-03-09,900"
WEEKS = "product,2027-W09,2027-W10 / K10,500,600 / K20,400,0"
MONTHS = "product,2027-03,2027-04 / K10,2300,2200"
STOCK = "product,quantity / K10,300 / K20,200"
WITH_BREAK = "day,from,to / Mon-Fri,06:00,09:45 / Mon-Fri,10:15,14:00"
STOP = "from,to / 2027-03-04 10:00,2027-03-04 12:00"
HOLIDAY = "from / 2027-03-04"

pytestmark = pytest.mark.filterwarnings("ignore::lotwheel.InputWarning")


@pytest.mark.parametrize(
    "case", json.loads((CASES / "expected.json").read_text()), ids=lambda case: case["case"]
)
def test_an_export_gives_its_clean_twin(case):
    def read(name, **options):
        return facts(lw.read(CASES / name, days_per_year=260, **options))

    name = case["case"]
    if name == "stop-no-year":
        with pytest.raises(lw.InputError, match="'Mar 27' could be a day or a month"):
            read(name)
    else:
        options = {"unknown_products": "ignore"} if name == "freight-and-return" else {}
        assert read(name, **options) == read(f"{name}-twin")


# fmt: off
ALIKE = {
    ("demand", ORDERS): [
        "Item Code,Date,Delivery Date,Qty,Delivered Qty,Status"
        " / K10,2027-01-05,2027-03-04,1500,500,To Deliver and Bill"
        " / K20,2027-01-06,2027-03-09,900,0,To Deliver / K20,2025-01-06,2025-03-09,70,70,Completed",
        "Verkaufsbeleg;Position;Material;Belegdatum;Liefertermin;Auftragsmenge;Offene Menge;ME"
        " / 71;10;K10;05.01.2027;04.03.2027;1,5;1;TO / 72;10;K20;06.01.2027;09.03.2027;900;900;KG",
        "VBELN,POSNR,MATNR,EDATU,KWMENG,VRKME,ABGRU / 1,10,K10,20270304,1000,KG,"
        " / 1,20,K20,20270309,900,KG, / 2,10,K20,20270309,50,KG,Z1",
        "Document Type,Type,No.,Shipment Date,Planned Delivery Date,Quantity,Outstanding Quantity"
        " / Order,Item,K10,2027-03-04,2027-03-06,1200,1000 / Order,Charge (Item),F1,2027-03-04,,1,1"
        " / Quote,Item,K10,2027-03-05,,50,50 / Order,Item,K20,2027-03-09,2027-03-11,900,900",
        "Order Reference,Status,Delivery Date,Order Lines/Product,Order Lines/Quantity"
        " / S1,Sales Order,2027-03-04 10:00:00,[K10] Ketchup,400 / ,,,[K10] Ketchup,600"
        " / S2,Cancelled,2027-03-05 10:00:00,[K10] Ketchup,5 / ,,,[K20] Mustard,7"
        " / S3,Sales Order,2027-03-09 10:00:00,[K20] Mustard,900",
        "Order,Due date,Product,Qty / S1,2027-03-04,, / ,,K10,1000 / S2,2027-03-09,, / ,,K20,900",
        "name,item,customer,due,quantity,status / d1,K10,A,2027-03-04 00:00:00,1000,open"
        " / d2,K20,B,2027-03-09 00:00:00,900,open / d3,K20,B,2027-03-09 00:00:00,9,quote",
        "Material,Requested date,Confirmed date,Open quantity / K10,2027-03-02,2027-03-04,1000"
        " / K20,2027-03-09,,900 / K20,2024-03-09,,0",
        "SKU,Due,Qty,Cancelled / K10,2027-03-04,1000,no / K20,2027-03-09,900,"
        " / K20,2027-03-09,5,yes",
        "SKU,Due,Qty,Stage / K10,2027-03-04,1000,Open / K20,2027-03-09,900,Open"
        " / K20,2027-03-09,5,Cancelled",
        "Open orders / Material,Delivery date,Qty in t / K10,2027-03-04,0.4 / K10,2027-03-04,0.6"
        " / ,,1 / K20,2027-03-09,0.9 / ,,0.9 / Total,,1.9",
        "Goods,Due date,Quantity,Type / Ketchup,2027-03-04,1100,Order"
        " / Ketchup,2027-03-04,100,Return / Mustard,2027-03-09,900,Order",
        "ID,Delivery Date,Item Code (Items),Quantity (Items),Delivery Date (Items)"
        " / S1,2027-03-09,K10,1000,2027-03-04 / ,,K20,900,2027-03-09",
        "Item,Due,Qty,Type,Status / K10,2027-03-04,1000,Contract,To be delivered"
        " / K20,2027-03-09,900,Service,Order received / K20,2027-03-09,4,Spot,Fully shipped",
        "Item,Ship by,Balance due / K10,2027-03-04,1000 / K20,2027-03-09,900",
        ",K10,K20,Total / 2027-03-04,1000,,1000 / 2027-03-09,,900,900 / Total,1000,900,1900",
    ],
    ("demand", WEEKS): [
        "product,Week,Forecast / K10,2027-03-01,500 / K10,2027-03-08,600 / K20,2027-03-01,400",
        "product,Week ending,Qty / K10,2027-03-07,500 / K10,2027-03-14,600 / K20,2027-03-07,400",
        "product,Year,Week,Qty / K10,2027,9,500 / K10,2027,10,600 / K20,2027,9,400",
        "product,Calendar week,Qty / K10,202709,500 / K10,202710,600 / K20,202709,400",
        "product,Date,Forecast / K10,2027-03-01,500 / K10,2027-03-08,600 / K20,2027-03-01,400",
        "item,start date,end date,forecast / K10,2027-03-01,2027-03-08,500"
        " / K10,2027-03-08,2027-03-15,600 / K20,2027-03-01,2027-03-08,400",
        "product,W/C 01.03.2027,W/C 08.03.2027,Total / K10,500,600,1100 / K20,400,-,400",
        "product,WE 07.03.2027,WE 14.03.2027 / K10,500,600 / K20,400,",
        "Material,Unit,W 09.2027,W 10.2027 / K10,t,0.5,0.6 / K20,kg,400,0",
        "Plan 2027 / product,W09,W10 / K10,500,600 / K20,400,0",
        "product,202709,202710,202713,202714 / K10,500,600,0,0 / K20,400,0,0,0",
        "product,,2027-W09,2027-W10 / K10,Demand,500,600 / ,Stock,1,2 / K20,Demand,400,0"
        " / ,Stock,3,4",
        "Row Labels,2027-W09,2027-W10,Grand Total / K10,500,600,1100 / K20,400,,400"
        " / Grand Total,900,600,1500",
        "Weeks end on Sunday / Item,7 Mar 2027,14 Mar 2027 / K10,500,600 / K20,400,0",
        "Item,Period start,Period end,Qty / K10,2027-03-01,2027-03-07,500"
        " / K10,2027-03-08,2027-03-14,600 / K20,2027-03-01,2027-03-07,400",
        "Week,K10,K20 / 2027-03-01,500,400 / 2027-03-08,600,0",
    ],
    ("demand", MONTHS): [
        "product,2027-03-31,2027-04-30 / K10,2300,2200",
        "product,Mar 27,Apr 27,May 27,Jun 27,Q2 2027 / K10,2300,2200,0,0,2200",
        "product,M 03.2027,M 04.2027 / K10,2300,2200",
        "product,date,quantity / K10,2027-03-01,2300 / K10,2027-04-01,2200 / K10,2027-05-01,0",
        "product,Period,Qty / K10,01.03.2027,2300 / K10,01.04.2027,2200",
        ",2027, / product,Mar,Apr / K10,2300,2200",
        "product,Month,Qty / K10,2027-03-15,2300",
    ],
    ("deliveries", ORDERS): [
        "PO,Item,Order date,Ship date,ETA,Ordered,Received,Status"
        " / 1,K10,2027-02-01,2027-02-20,2027-03-04,1200,200,Partially received"
        " / 2,K20,2027-02-01,2027-02-21,2027-03-09,900,,Shipped"
        " / 3,K20,2027-02-01,,2027-03-09,5,,Draft",
    ],
    ("stock", STOCK): [
        "Material,SLoc,Batch,Unrestricted,Quality Inspection,Blocked,BUn / K10,A,1,0.1,5,0,TO"
        " / K10,B,2,200,0,9,KG / K20,A,3,200,0,0,KG / SUGAR,A,4,9000,0,0,KG",
        "Item,On hand,Blocked / K10,350,50 / K20,200,",
        "Item,On hand,Blocked,Available / K10,350,50,300 / K20,200,0,200",
        "Product,Location,Quantity,Reserved Quantity,Available Quantity"
        " / [K10] Ketchup,WH/Stock,300,50,250"
        " / K20,WH/Stock,200,0,200 / K20,Virtual Locations/Scrap,7,0,7",
        "Item No.,Lot,Status,Qty,Expiry date / K10,1,Released,300,2029-01-01"
        " / K10,2,Quarantine,40,2029-01-01 / K20,3,Released,200,00.00.0000"
        " / K20,4,Released,9,2027-02-01",
        "Item No.,Quantity,Remaining Quantity / K10,500,300 / K20,200,200",
        "Material,Bin,Stock / K10,A,100 / ,B,200 / K20,A,150 / ,B,50 / ,,500",
    ],
    ("shifts", SHIFTS): [
        "Day of Week,Work from,Work to / Mon-Thu,6.0,14.0 / Friday,6.0,14.0",
        "Day,Start time,Hours / Weekdays,06:00,8 / Sat,06:00,0",
        "Shift,Mon,Tue,Wed,Thu,Fri,Sat,From,To / Early,x,x,x,x,x,,06:00,14:00",
        "Shift,Mon,Tue,Wed,Thu,Fri,Sat / Early,6-14,6-14,06:00-14:00,6-14,6-14,off",
        "Day,From,To,Effective from,Effective to / Mon-Fri,06:00,14:00,01.01.2027,31.12.9999"
        " / Sat,06:00,14:00,01.01.2026,31.12.2026 / Sun,06:00,14:00,01.06.2027,31.12.9999",
        "Day,Time / Mon-Fri,06:00-14:00 / Sat,closed",
        "Day,From,To,Working / Mon-Fri,06:00,14:00,yes / Sat,06:00,14:00,no",
        "Day,Start date,Start time,End date,End time / Mon-Fri,,06:00,9999-12-31,14:00"
        " / Mon-Fri,2026-01-01,14:00,2026-12-31,22:00",
    ],
    ("shifts", WITH_BREAK): [
        "Day,From,To,Break (min) / Mon-Fri,06:00,14:00,30",
        "Day,From,To,Break / Mon-Fri,06:00,14:00,0:30",
        "Day,From,To,Break / Mon-Fri,06:00,14:00,09:45-10:15",
        "Day,From,To,Break start,Break end / Mon-Fri,06:00,14:00,09:45,10:15",
        "Name,Day,From,To / Early,Mon-Fri,06:00,14:00 / Lunch break,Mon-Fri,09:45,10:15",
    ],
    ("downtime", STOP): [
        "Date,From,To / 2027-03-04,10:00,12:00",
        "Date,Time / 2027-03-04,10:00-12:00",
        "Begin,Time,Finish,Time / 2027-03-04,10:00,2027-03-04,12:00",
        "Date,Start time,Duration (min) / 2027-03-04,10:00,120",
        "Start,Hours,Status / 2027-03-04 10:00,2,Planned / 2027-03-05 10:00,2,Cancelled",
        "From date,From time,To date,To time / 04.03.2027,10:00,,12:00",
    ],
    ("downtime", HOLIDAY): [
        "Holiday,Day,Name / 2027-03-04,Thursday,Fair",
        "from,to,line / 2027-03-04,,",
        "Date,Nonworking / 2027-03-04,yes / 2027-03-05,no",
        "from,to / 2027-03-04 00:00,2027-03-05 00:00",
        "Date,Approved / 2027-03-04,2026-11-02",
        "Start date,Days / 2027-03-04,1",
        "Date,Day,Active / 2027-03-04,4,yes / 2027-03-05,5,no",
    ],
    ("downtime", "from,to / 2027-03-04,2027-12-31"): [
        "from,to / 2027-03-04,31.12.9999",
        "from,to / 2027-03-04,until further notice",
    ],
    ("fixed", "product,start,made / K10,2027-03-02 08:00,300"): [
        "Order,Material,Start date,Start time,Order quantity,Unit,Status"
        " / 1,K10,2027-03-02,08:00,0.3,t,Released / 2,K20,2027-03-03,08:00,1,t,Cancelled",
    ],
}
# Each has the words of its error, and then what its first remedy gives.
ASKED = [
    ("demand", ORDERS.replace("date", "Order date"), "row 1, column 'Order date'", ORDERS),
    ("demand", ORDERS + " / FREIGHT,2027-03-04,1", "row 4: 'FREIGHT' is no product", ORDERS),
    ("demand", "product,date,quantity,Status / K10,2027-03-05,7,On hold / K10,2027-03-04,1000,Open"
     " / K20,2027-03-09,900,Open", "row 2, column 'Status': 'On hold'", ORDERS),
    ("demand", "product,date,quantity,Status / K10,2027-03-05,7,C / K10,2027-03-04,1000,A"
     " / K20,2027-03-09,900,B", "row 2, column 'Status': 'C'", ORDERS),
    ("demand", "product,Promised date,Confirmed date,quantity / K10,2027-03-04,2027-03-05,1000"
     " / K20,2027-03-09,2027-03-09,900",
     "could be the date, and so could 'Confirmed date'", ORDERS),
    ("demand", "product,date,quantity,Unit / K10,2027-03-04,1000,CS / K20,2027-03-09,900,CS",
     "row 2, column 'Unit': it counts in cases", ORDERS),
    ("demand", "product,date,Quantity,Delivery Quantity / K10,2027-03-04,1500,500"
     " / K20,2027-03-09,900,0", "column 'Delivery Quantity'", ORDERS),
    ("demand", WEEKS.replace("-W", ""), "'202709' could be a week or a month", WEEKS),
    ("demand", "product,Version,2027-W09,2027-W10 / K10,Final forecast,500,600"
     " / K20,Final forecast,400,0 / K10,Statistical forecast,1,1",
     "one key figure of several", WEEKS),
    ("downtime", "Date,Back on / 2027-03-04,2027-03-05", "column 'Back on'",
     "from,to / 2027-03-04,2027-03-05"),
    ("downtime", "Date,Start time,Back at / 2027-03-04,10:00,12:00", "column 'Back at'", STOP),
    ("downtime", "Date,Recurring / 2027-03-04,Weekly", "row 2, column 'Recurring'", HOLIDAY),
]
# fmt: on


def facts_with(folder, table, text, options=None):
    return facts(plant_in(folder, options, **{table: text}))


@pytest.mark.parametrize(
    ("table", "clean", "text"),
    [(*key, text) for key, texts in ALIKE.items() for text in texts],
    ids=lambda value: value[:40],
)
def test_a_layout_gives_its_clean_twin(tmp_path, table, clean, text):
    assert facts_with(tmp_path, table, text) == facts_with(tmp_path, table, clean)


@pytest.mark.parametrize(("table", "text", "words", "clean"), ASKED, ids=lambda value: value[:30])
def test_what_is_unclear_is_asked_and_each_remedy_works(tmp_path, table, text, words, clean):
    with pytest.raises(lw.InputError, match=f"{table}.csv") as raised:
        facts_with(tmp_path, table, text)
    assert words in str(raised.value)
    first, *others = remedies(str(raised.value))
    for options in others:
        assert problem_of(plant_in(tmp_path, options, **{table: text})).shown_days == 14
    assert facts_with(tmp_path, table, text, first) == facts_with(tmp_path, table, clean)
