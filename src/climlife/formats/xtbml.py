"""XTbML, the Society of Actuaries' format for tables of q: reading and writing."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import pandas as pd
import xarray as xr

from climlife.errors import ClimlifeError, note, warn
from climlife.formats.cells import Cells, cell_text
from climlife.version import FORMAT_VERSION, __version__


def read_xtbml(text: str, name: str) -> Cells:
    if re.search(r"<!(DOCTYPE|ENTITY)", text):
        raise ClimlifeError(f"{name}: XML with a DOCTYPE or entities is not read. Remove them.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as error:
        raise ClimlifeError(f"{name}: not well-formed XML ({error}). Download or save it again.") from None
    title, content = (root.findtext(f".//{{*}}{tag}", "").strip() for tag in ("TableName", "ContentType"))
    if re.search(r"(?i)scale|improvement|lapse|termination|incidence|claim|recovery|remarriage|factor", content):
        raise ClimlifeError(
            f"{name}: its content is '{content}', not probabilities of dying. Choose a mortality table."
        )
    tables = [(_axes(table), table) for table in root.iterfind("{*}Table")]
    usable = [(axes, table) for axes, table in tables if sorted(axes) in (["age"], ["age", "year"])]
    is_select = any("duration" in axes for axes, _ in tables)
    if len(usable) != 1:
        found = "only a select table" if is_select and not usable else f"{len(usable)} tables by age, or age and year"
        raise ClimlifeError(f"{name}: found {found}. A baseline needs exactly one aggregate or ultimate table.")
    if is_select:
        warn(f"{name} is a select and ultimate table. Only the ultimate rates are used; the select rates are ignored.")
    if "ANB" in title:
        note(f"{name}: by age nearest birthday; its q is taken to run from the exact age of that label.")
    axes, table = usable[0]
    frame = pd.DataFrame(_values(table, len(axes), name), columns=[*axes, "qx"])
    return Cells.from_frame(frame.set_axis(frame.index + 1), title, f"XTbML, {title}")


def _axes(table: Element) -> list[str]:
    names = (axis.findtext("{*}AxisName") or axis.get("id", "") for axis in table.iterfind("{*}MetaData/{*}AxisDef"))
    return [next((word for word in ("duration", "year", "age") if word in each.lower()), each) for each in names]


def _values(table: Element, axes: int, name: str) -> list[list[str]]:
    try:
        scale = 10.0 ** float(table.findtext("{*}MetaData/{*}ScalingFactor") or 0)
        return [
            [*[outer.get("t", "")] * (axes - 1), cell.get("t", ""), cell_text(float(cell.text) / scale)]
            for outer in table.iterfind("{*}Values/{*}Axis")
            for cell in outer.iterfind(".//{*}Y")
            if cell.text and cell.text.strip()
        ]
    except (ValueError, ArithmeticError) as error:
        raise ClimlifeError(f"{name}: a value is not a number ({error}). Correct it.") from None


def xtbml_text(qx: xr.DataArray, title: str, description: str) -> str:
    """A table by age and calendar year."""
    root = Element("XTbML")
    about = {
        "TableIdentity": "0",
        "ProviderName": f"climlife {__version__}",
        "ContentType": "Population Mortality",
        "TableName": title,
        "TableDescription": description,
        "Comments": f"format_version {FORMAT_VERSION}",
    }
    _children(SubElement(root, "ContentClassification"), about)
    table = SubElement(root, "Table")
    metadata = _children(SubElement(table, "MetaData"), {"ScalingFactor": 0, "DataType": "Floating Point"})
    for axis, scale, code in (("Age", "Age", "3"), ("Year", "Ordinal Date", "2")):
        definition, values = SubElement(metadata, "AxisDef", id=axis), qx[axis.lower()].values
        SubElement(definition, "ScaleType", tc=code).text = scale
        _children(
            definition, {"AxisName": axis, "MinScaleValue": values[0], "MaxScaleValue": values[-1], "Increment": 1}
        )
    cells = SubElement(table, "Values")
    for age, by_year in zip(qx.age.values, qx.transpose("age", "year").values.tolist(), strict=True):
        row = SubElement(SubElement(cells, "Axis", t=str(age)), "Axis")
        for year, value in zip(qx.year.values, by_year, strict=True):
            SubElement(row, "Y", t=str(year)).text = f"{value:.15g}"
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _children(parent: Element, texts: dict[str, object] | dict[str, str]) -> Element:
    for tag, text in texts.items():
        SubElement(parent, tag).text = "".join(filter(str.isprintable, str(text)))
    return parent
