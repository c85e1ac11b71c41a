import json
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.files.problems import FileError
from gateway.importer.convert import convert
from gateway.importer.job import Choices


@pytest.mark.parametrize(
    "header",
    [
        "addr,Register Name,type,Units,Multiplier,R/W",
        "Point Address,point_name,dataType,UOM,Scale Factor,Access",
        "MODBUS REGISTER,DESCRIPTION,FORMAT,ENG. UNITS,RESOLUTION,READ/WRITE",
        "寄存器地址,参数名称,数据类型,单位,倍率,读写属性",
        "暫存器位址,名稱,資料型態,單位,係數,讀/寫",
        "地址 Address,名称 Name,类型 Type,单位 Unit,增益 Gain,权限",
        "Registeradresse,Bezeichnung,Datentyp,Einheit,Faktor,Zugriff",
        "Adresse,Libellé,Type de données,Unité,Échelle,Accès",
        "Dirección,Nombre,Tipo de dato,Unidad,Escala,Acceso",
        "Indirizzo,Descrizione,Tipo,Unità di misura,Moltiplicatore,Accesso",
        "Adres,Naam,Datatype,Eenheid,Schaal,Toegang",
        "Adres,Nazwa,Typ danych,Jednostka,Mnożnik,Dostęp",
    ],
)
def test_headers(run, header):
    result = run(f"{header}\n15,Speed,S16, rpm ,0.1,RW\n")
    point = result.points["speed"]
    assert (point.address, point.unit, point.writable) == (15, "rpm", True)
    assert result.value("speed", 0xFFFF) == -0.1


def test_every_row_that_makes_no_point_is_reported(run):
    result = run(
        "Example meter, register list, v1.2\n\n"
        "Address,Name,Type,Notes\n"
        '0,Voltage,u16,"two\nlines"\n'
        "1,Reserved,u16,\n"
        "Energy\n"
        "Address,Name,Type,Notes\n"
        "2,Energy,u32,\n"
        "3,,,\n"
        "4,Clock,timestamp48,\n"
        "2,Energy,u32,\n"
        ",Orphan,u16,\n",
        "--json",
    )
    document = json.loads(result.out)
    assert list(document["points"]) == ["voltage", "energy"]
    assert [(row["row"], row["line"], row["reason"].split(";")[0]) for row in document["left_out"]] == [
        (1, 1, "above the header"),
        (5, 6, "reserved"),
        (6, 7, "a heading or note"),
        (9, 10, "a further register of the value in row 8 (line 9)"),
        (10, 11, "the type 'timestamp48' is not known"),
        (11, 12, "repeats row 8 (line 9)"),
        (12, 13, "has no address"),
    ]
    assert "description: two lines" in document["profile"]
    assert any("--table input" in item["text"] and item["verify"] for item in document["assumed"])


def test_a_header_of_two_rows(run):
    result = run("Address,,Name,Range,,Access\nDec,Hex,,Min,Max,\n16,10,Speed,5,50,RW\n")
    point = result.points["speed"]
    assert (point.address, point.min, point.max) == (16, 5, 50)


def test_a_header_whose_first_row_only_groups_the_columns(run):
    text = "Address (Register),Parameter,,\n,Description,Length (bytes),Data Format\n7,Voltage,4,Float\n"
    assert run(text).value("voltage", 0x3FC0, 0) == 1.5


def test_a_second_table_with_other_columns(run):
    result = run("Address,Name\n1,a\nName,Unit,Address\nb,V,2\n")
    assert (result.addresses, result.points["b"].unit) == ([1, 2], "V")


def test_a_row_that_looks_like_a_header_is_none(run):
    assert run("Address,Name,Type\nF001,Address,u16\nF002,Unit,u16\n").addresses == [0xF001, 0xF002]


def test_remarks_that_go_on_in_the_next_rows(run):
    result = run("Address,Name,Remarks\n1,Mode,0: off\n,,1: heat\n,,2: cool\n2,Fan,\n")
    assert result.points["mode"].codec.labels == {0: "off", 1: "heat", 2: "cool"}


def test_unknown_headers_are_mapped_by_name_or_number(run):
    text = "Loc,What,Per count\n5,Flow,0.5\n"
    assert "--column address=HEADER" in run(text, code=2).err
    partly = run(text, "--column", "address=loc", "--column", "name=What")
    assert "Not used: 'Per count'" in partly.err
    flags = ["--column", "Loc=address", "--column", "name=2", "--column", "multiplier=Per count"]
    assert run(text, *flags).value("flow", 3) == 1.5
    assert (
        "no column 'Wat' to read as name"
        in run(text, "--column", "address=Loc", "--column", "name=Wat", code=2).err
    )


@pytest.mark.parametrize("header", ["", "Loc,What\n"])
def test_columns_by_number_alone(run, header):
    assert run(f"{header}5,Flow\n6,Level\n", "--column", "address=1", "--column", "name=2").addresses == [
        5,
        6,
    ]


def test_an_unquoted_decimal_comma_does_not_shift_a_row_unnoticed(run):
    for last in ("Unit", "Notes"):
        result = run(f"Address,Name,Multiplier,{last}\n1,a,1,V\n2,b,0,1,V\n")
        assert list(result.points) == ["a"]
        assert "row 3: has more cells than the header" in result.err
    assert run("Address,Name,Notes\n1,a,x, y\n").points["a"].description == "x, y"


def test_names(run):
    labels = {
        "Voltage L1-N": "voltage_l1_n",
        "ReturnAirCO2": "return_air_co2",
        "Total kWh": "total_kwh",
        "Außentemperatur Süd": "aussentemperatur_sued",
        "Température d'entrée": "temperature_d_entree",
        "A相电压": "a_phase_voltage",
        "輸出頻率": "output_frequency",
        "Flow rate 瞬时流量": "flow_rate",
        "冷冻水温度": "holding_8",
        "Напряжение": "holding_9",
        "24V rail": "point_24v_rail",
        "read": "point_read",
        "voltage  L1/N": "voltage_l1_n_2",
        "On": "on",
        "Gru\u0308n": "gruen",
        "<b>Level</b>&#160;": "level",
    }
    points = run("Address,Name\n" + "".join(f"{n},{label}\n" for n, label in enumerate(labels))).points
    assert list(points) == list(labels.values())
    for label, name in labels.items():
        assert label.isascii() or points[name].description == unicodedata.normalize("NFC", label)


def test_text_stays_text(run):
    note = "*a: {n} #b [red] \\ 'c' !!x"
    result = run(f'\x1b[2Jtitle\nAddress,Name,Unit,Notes\n1,true,%,"{note}\x1b"\n')
    assert (result.points["true"].description, result.points["true"].unit) == (note, "%")
    assert "\x1b" not in result.out + result.err


HEADERS = "Name,Type,Unit,Scale,Offset,Range,Min,Access,Bit,Length,Function,Notes,Order,Register,End address"
CELLS = st.one_of(
    st.sampled_from(
        ["", "0", "1", "3", "-1", "40001", "0x10", "1.5", "1,000", "1e99", "5-9", "1.2", "RW", "W"]
    ),
    st.sampled_from(
        ["u32", "float", "bool", "string", "bcd", "0: a, 1: b", "bit0: a bit99: b", "0.1V", "coil"]
    ),
    st.text("0123456789.,-/ xeH²٣", max_size=6),
    st.text(max_size=8),
)


@given(
    st.lists(st.sampled_from(HEADERS.split(",")), min_size=1, max_size=6),
    st.lists(st.lists(CELLS, min_size=6, max_size=6), max_size=5),
)
def test_any_cells_give_a_profile_that_loads_or_a_message(headers, rows):
    lines = [["Address", *headers], *([str(n), *row[: len(headers)]] for n, row in enumerate(rows))]
    text = "\n".join(";".join('"' + cell.replace('"', '""') + '"' for cell in line) for line in lines)
    try:
        message = convert(text.encode(), "list", Choices(scale="divide", decimal="point")).profile
    except FileError as error:
        message = str(error)
    assert "would not load" not in message
