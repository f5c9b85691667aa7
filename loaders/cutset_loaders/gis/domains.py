"""Coded domains and subtypes: the names that a GIS file gives to the codes in its columns."""

import sqlite3
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pyogrio

Names = dict[str, str]
"""The name of each code."""


@dataclass
class Domains:
    """The domains of one layer. Columns are in lower case, as these formats do not tell letter cases apart."""

    of_column: dict[str, Names] = field(default_factory=dict)
    subtype_column: str = ""
    of_subtype: dict[str, dict[str, Names]] = field(default_factory=dict)
    """For each subtype's code, the domains that replace those of the columns."""

    def decoded(self, columns: Mapping[str, list[str]]) -> dict[str, list[str]]:
        """Return the columns in which a code has a name, with the names in place of the codes."""
        subtypes = next((codes for column, codes in columns.items() if column.lower() == self.subtype_column), None)
        decoded = {}
        for column, codes in columns.items():
            names = self.of_column.get(column.lower(), {})
            own = {code: found[column.lower()] for code, found in self.of_subtype.items() if column.lower() in found}
            if own and subtypes:
                pairs = zip(subtypes, codes, strict=True)
                texts = [own.get(subtype, names).get(code, code) for subtype, code in pairs]
            else:
                texts = [names.get(code, code) for code in codes] if names else codes
            if texts != codes:
                decoded[column] = texts
        return decoded


def _names(pairs: Iterable[tuple[object, object]]) -> Names:
    names = {}
    for code, name in pairs:
        if code is None or not str(name or "").strip():
            continue
        text = unicodedata.normalize("NFC", str(name).strip())
        names[str(code).strip()] = text
        # The domain of a column of real numbers may write 6 as 6.0, and 0.75 as 0.750.
        whole, point, decimals = str(code).partition(".")
        if point and decimals.isdecimal():
            names.setdefault(f"{whole}.{decimals}".rstrip("0").rstrip("."), text)
    return names


def geopackage_domains(path: Path) -> dict[str, Domains]:
    """Return the domains of each layer by its name in lower case, from the GeoPackage's schema extension."""
    tables = "SELECT count(*) FROM sqlite_master WHERE type = 'table' AND name IN (?, ?)"
    values = """
        SELECT lower(table_name), column_name, value, allowed.description
        FROM gpkg_data_columns JOIN gpkg_data_column_constraints AS allowed USING (constraint_name)
        WHERE lower(constraint_type) = 'enum'
    """
    with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)) as database:
        if database.execute(tables, ("gpkg_data_columns", "gpkg_data_column_constraints")).fetchone() != (2,):
            return {}
        rows = database.execute(values).fetchall()
    found: dict[str, Domains] = {}
    for layer, column, code, name in rows:
        names = found.setdefault(layer, Domains()).of_column.setdefault(str(column).lower(), {})
        names.update(_names([(code, name)]))
    return found


def geodatabase_domains(path: Path) -> dict[str, Domains]:
    """Return the domains and subtypes of each layer by its name in lower case, from a File Geodatabase's catalogue."""
    items = pyogrio.read_dataframe(
        path, layer="GDB_Items", columns=["Definition"], read_geometry=False, LIST_ALL_TABLES="YES"
    )
    return defined_domains(text for text in items["Definition"].dropna() if text)


def defined_domains(definitions: Iterable[str]) -> dict[str, Domains]:
    """Return the domains and subtypes of each layer, from the XML definitions of a geodatabase's items."""
    items = [ElementTree.fromstring(text) for text in definitions]
    named: dict[str, Names] = {}
    for item in items:
        if values := item.findall("CodedValues/CodedValue"):
            pairs = [(value.findtext("Code"), value.findtext("Name")) for value in values]
            named[item.findtext("DomainName", "")] = _names(pairs)

    def of_fields(fields: list[ElementTree.Element], name_tag: str) -> dict[str, Names]:
        domains = {entry.findtext(name_tag, "").lower(): entry.findtext("DomainName", "") for entry in fields}
        return {column: named[domain] for column, domain in domains.items() if domain in named}

    found = {}
    for item in items:
        domains = Domains(of_fields(item.findall("GPFieldInfoExs/GPFieldInfoEx"), "Name"))
        if subtypes := item.findall("Subtypes/Subtype"):
            domains.subtype_column = item.findtext("SubtypeFieldName", "").lower()
            pairs = [(subtype.findtext("SubtypeCode"), subtype.findtext("SubtypeName")) for subtype in subtypes]
            domains.of_column[domains.subtype_column] = _names(pairs)
            for subtype in subtypes:
                fields = subtype.findall("FieldInfos/SubtypeFieldInfo")
                domains.of_subtype[subtype.findtext("SubtypeCode", "")] = of_fields(fields, "FieldName")
        if domains.of_column:
            found[item.findtext("Name", "").lower()] = domains
    return found


def esri_json_domains(document: Mapping[str, Any]) -> Domains:
    """Return the domains and subtypes that an Esri JSON file describes beside its features."""

    def coded(domains: Mapping[str, Any]) -> dict[str, Names]:
        return {
            column.lower(): _names((value["code"], value["name"]) for value in domain["codedValues"])
            for column, domain in domains.items()
            if domain and domain.get("codedValues")
        }

    domains = Domains(coded({entry["name"]: entry.get("domain") for entry in document.get("fields") or ()}))
    has_subtypes = bool(document.get("subtypes"))
    subtypes = document["subtypes"] if has_subtypes else document.get("types")
    column = document.get("subtypeField") if has_subtypes else document.get("typeIdField")
    if subtypes and column:
        code_key = "code" if has_subtypes else "id"
        domains.subtype_column = column.lower()
        domains.of_column[column.lower()] = _names((subtype[code_key], subtype["name"]) for subtype in subtypes)
        domains.of_subtype = {str(subtype[code_key]): coded(subtype.get("domains") or {}) for subtype in subtypes}
    return domains
