"""Each file format keeps what a cell's value alone does not say, within the size limits."""

import io
import re
import zipfile

import pytest
import xlwt
from sheets import (
    DEMAND,
    HOLDING,
    PRODUCT,
    SETUP_TIME,
    as_csv,
    as_xlsx,
    assert_is_the_plant,
    read,
    table,
    warned,
)

import lotwheel as lw

HEADER, *ROWS = table({SETUP_TIME: "Setup time", HOLDING: "Annual holding rate"})
HIDDEN = ["Old", 1000, 10, 10, 10, 1, 20]


def xls():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    clock, percent = (xlwt.easyxf(num_format_str=code) for code in ("[h]:mm", "0%"))
    for at, text in enumerate(HEADER):
        sheet.write(0, at, text)
    for number, row in enumerate([*ROWS, HIDDEN], 1):
        for at in (0, 1, 2, 3, 5):
            sheet.write(number, at, row[at])
        sheet.write(number, 4, row[4] / 1440, clock)
    sheet.write_merge(1, 6, 6, 6, 0.2, percent)
    sheet.row(6).hidden = True
    book.save(output := io.BytesIO())
    return output.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{part}="urn:oasis:names:tc:opendocument:xmlns:{part}:1.0"'
        for part in ("office", "table", "text")
    )
    content = (
        f'<office:body {spaces}><table:table table:name="Data">{rows}</table:table></office:body>'
    )
    with zipfile.ZipFile(output := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", content)
    return output.getvalue()


def ods_row(cells, marks=""):
    def cell(value):
        if str(value).startswith("<"):
            return value
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    return f"<table:table-row {marks}>{''.join(map(cell, cells))}</table:table-row>"


def full_ods():
    rows = [ods_row(HEADER)]
    for row in [*ROWS, HIDDEN]:
        time = f'<table:table-cell office:value-type="time" office:time-value="PT{row[4]}M00S"/>'
        rate = (
            '<table:table-cell office:value-type="percentage" office:value="0.2" '
            'table:number-rows-spanned="6"/>'
            if row is ROWS[0]
            else "<table:covered-table-cell/>"
        )
        marks = 'table:visibility="filter"' * (row is HIDDEN)
        rows.append(ods_row([*row[:4], time, row[5], rate], marks))
    return ods("".join(rows) + ods_row([], 'table:number-rows-repeated="1048000"'))


def html():
    lines = ["<html><table><tr><td>Export</table><table><tr>", *(f"<th>{text}" for text in HEADER)]
    for row in [*ROWS, HIDDEN]:
        lines.append('<tr style="display: none">' if row is HIDDEN else "<tr>")
        cells = [row[0], f"{row[1]:,}", *row[2:4], f"{row[4]}&nbsp;min", row[5]]
        lines += [f"<td><b>{cell}</b></td>" for cell in cells]
        lines += ["<td rowspan=6>20%"] * (row is ROWS[0])
    return "\n".join(lines).encode()


def archive():
    return b"MIME-Version: 1.0\nContent-Type: text/html\n\n" + html()


@pytest.mark.parametrize("write", [xls, full_ods, html, archive])
def test_times_percentages_merged_cells_and_hidden_rows(tmp_path, write):
    assert "row 7 ('Old')" in warned(read(tmp_path, write()))
    assert_is_the_plant(read(tmp_path, write(), visible_rows=True))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: ods(ods_row([1], 'table:number-rows-repeated="999999"')), "100,000 products"),
        (
            lambda: ods(
                ods_row(
                    [
                        '<table:table-cell office:value-type="float" office:value="1" '
                        'table:number-columns-repeated="999999999"/>'
                    ]
                )
            ),
            "20,000,000 cells",
        ),
        (lambda: b"<table><tr><td colspan=999999999>x</table>", "20,000,000 cells"),
        (lambda: b"<table>" + b"<tr><td>1" * 100_300, "100,000 products"),
        (lambda: xls()[:900], "not a readable old .xls"),
    ],
)
def test_size_limits_and_damage(tmp_path, content, message):
    with pytest.raises(lw.InputError, match=message):
        read(tmp_path, content())


@pytest.mark.parametrize(
    ("code_page", "names"),
    [
        ("cp1252", ["Käse", "Crème brûlée", "Jalapeño", "Größe 2", "Smørrebrød"]),
        ("cp1250", ["Żółty ser", "Śmietana", "Masło", "Jabłko", "Mąka pszenna"]),
        ("cp1251", ["Сыр твёрдый", "Молоко", "Сметана", "Масло", "Творог"]),
        ("cp1253", ["Τυρί", "Γάλα", "Γιαούρτι", "Βούτυρο", "Κρέμα"]),
        ("cp932", ["キャップ", "ふた", "容器", "ガラス瓶", "バケツ"]),
    ],
)
def test_the_code_page_is_guessed_with_a_warning(tmp_path, code_page, names):
    plant = read(tmp_path, as_csv(table({PRODUCT: (PRODUCT, names)})).decode().encode(code_page))
    assert list(plant.products) == names
    assert f"read as {code_page}" in warned(plant)


def with_parts_edited(data, *replacements):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as out:
        for name in old.namelist():
            content = old.read(name)
            for pattern, replacement in replacements:
                content = re.sub(pattern, replacement, content)
            out.writestr(name, content)
    return new.getvalue()


LONG = [1560, 90, 30, 120, 75]


@pytest.mark.parametrize(
    "code", ["h:mm", "[h]:mm", '[h] "h"', "[mm]", "hh:mm:ss", "d h:mm", "mm:ss.0"]
)
def test_a_duration_reads_the_same_in_every_workbook(tmp_path, code):
    rows = table({SETUP_TIME: ("Setup time", [minutes / 1440 for minutes in LONG])})

    def edit(sheet):
        for row in range(2, 7):
            sheet.cell(row, 5).number_format = code

    old = xlwt.Workbook()
    sheet, clock = old.add_sheet("Data"), xlwt.easyxf(num_format_str=code)
    for number, row in enumerate(rows):
        for at, cell in enumerate(row):
            sheet.write(number, at, cell, *[clock] * (at == 4))
    old.save(xls_file := io.BytesIO())
    for content in (as_xlsx(rows, edit), xls_file.getvalue()):
        assert read(tmp_path, content).setup_time * 240_000 == pytest.approx(LONG)


def test_a_web_page_keeps_the_values_behind_its_rounded_text(tmp_path):
    lines = ["<table><tr>", *(f"<td>{text}" for text in HEADER)]
    for name, demand, rate, cost, minutes, price, _ in ROWS:
        lines.append(
            f'<tr><td x:str>{name}<td x:num="{demand}">{demand / 1000:.0f} k<td x:num>{rate}'
            f'<td sdval="{cost}">€ {round(cost, -2)}'
            f'<td x:num="{minutes / 1440}">{minutes // 60}:{minutes % 60:02}'
            f'<td x:num="{price}">{price:.0f}<td x:num="0.2">20%'
        )
    assert_is_the_plant(read(tmp_path, "".join(lines).encode()))


def test_a_row_of_no_height_is_hidden(tmp_path):
    def shut(sheet):
        sheet.row_dimensions[7].height = 0.01

    old = xlwt.Workbook()
    sheet, rows = old.add_sheet("Data"), [*table(), HIDDEN]
    for number, row in enumerate(rows):
        for at, cell in enumerate(row):
            sheet.write(number, at, cell)
    sheet.row(6).height = 0
    old.save(xls_file := io.BytesIO())
    style = (
        '<s:style xmlns:s="urn:oasis:names:tc:opendocument:xmlns:style:1.0" s:name="shut">'
        '<s:table-row-properties s:row-height="0in"/></s:style>'
    )
    shut_ods = style + "".join(map(ods_row, table())) + ods_row(HIDDEN, 'table:style-name="shut"')
    page = html().replace(b"display: none", b"height:0pt")
    for content in (as_xlsx(rows, shut), xls_file.getvalue(), ods(shut_ods), page):
        assert "row 7 ('Old')" in warned(read(tmp_path, content))


def test_formulas_that_are_stored_as_0_without_being_calculated(tmp_path):
    def stored(*results, awaits=True):
        rows = table({DEMAND: (DEMAND, ["=1*120000", "=1*60000", 36000, 24000, 7200])})
        values = iter(results)
        edits = [(rb"<v ?/>|<v></v>", lambda _: b"<v>%d</v>" % next(values))]
        return with_parts_edited(
            as_xlsx(rows), *edits, *[(b'fullCalcOnLoad="1"', b"")] * (not awaits)
        )

    with pytest.raises(lw.InputError, match=r"row 3, .*formula that was never calculated"):
        read(tmp_path, stored(0, 0))
    assert "formulas in B3 are stored as 0" in warned(read(tmp_path, stored(120000, 0)))
    assert "B2 and B3" in warned(read(tmp_path, stored(0, 0, awaits=False)))
    assert not warned(read(tmp_path, stored(120000, 0, awaits=False)))
