"""Tells the sites from the customers in a table that lists both."""

import re
from dataclasses import replace

import numpy as np

from depotwise.formats.planner.fields import CUSTOMER_KINDS, SITE_KINDS, Fields
from depotwise.formats.planner.vocabulary import squashed, words_of
from depotwise.formats.report import listed, warn
from depotwise.formats.tables.table import Column, Table
from depotwise_solver.arrays import Flags

_SITE_WORDS = "d[eé]p[oôó]t|dep[oó]sito|warehouse|lager|entrep[oô]t|almac[eé]n|magazzino|magazijn|armaz[eé]m"
_CUSTOMER_WORDS = "customers?|cust|client[ei]?s?|kunden?|klant(en)?"
_SITES = f"{SITE_KINDS}|({_SITE_WORDS})s?|standort|distribution cent(re|er)|d|w"
_CUSTOMERS = f"|{CUSTOMER_KINDS}|{_CUSTOMER_WORDS}|filiale|magasin|tienda|c|k"
_TRUE = r"y|yes|true|t|1(\.0+)?|x|✓|✔|j|ja|oui|s[iíì]|sim|tak|wahr|vrai|verdadero|vero|waar"
_FALSE = r"|n|no|false|f|0(\.0+)?|-|nein|nee|non|n[aã]o|nie|falsch|faux|falso|onwaar"
_FLAG_OF_SITES = rf"{_SITE_WORDS}|facility|hub|site|standort|\bdc\b"
_FLAG_OF_CUSTOMERS = rf"{_CUSTOMER_WORDS}|\b(delivery|stop|store|shop)\b"


def split_by_kind(fields: Fields, has_other_sites: bool) -> tuple[Fields, Table | None]:
    """Return the customers, and the sites if there are any. Rows of neither kind stay with the customers."""
    if "kind" not in fields:
        return fields, None
    column, is_chosen = fields["kind"], "kind" in fields.chosen
    if is_chosen and _holds_flags(column):
        is_site, is_known = _flagged_sites(fields), column.matches(f"{_TRUE}|{_FALSE}")
        is_strict = True
    else:
        is_site = column.matches(_SITES if is_chosen else SITE_KINDS)
        is_known = is_site | column.matches(_CUSTOMERS)
        # Beside `depot`, words such as `bakery` are kinds of customers, unless those are called so.
        is_strict = is_chosen and bool(
            column.matches(_CUSTOMER_WORDS).any() or not (is_site.any() or has_other_sites)
        )
    unclear = column.take(~is_known).distinct()[0]
    if unclear and not is_strict:
        names = listed(list(map(repr, unclear)), 5)
        warn(f"{fields.table.origin}: in {column.header!r}, rows marked {names} count as customers")
    customers = replace(fields.take(~is_site), unclear_kinds=frozenset(unclear if is_strict else ()))
    return customers, fields.table.take(is_site) if is_site.any() else None


def sites_alone(fields: Fields) -> Fields:
    """Sites may be of several kinds, such as depot and cross-dock, so only customers are left out."""
    if "kind" not in fields:
        return fields
    column = fields["kind"]
    if "kind" not in fields.chosen or not _holds_flags(column):
        return fields.take(~column.matches(_CUSTOMER_WORDS))
    unclear = column.take(~column.matches(f"{_TRUE}|{_FALSE}")).distinct()[0]
    is_customer = column.matches(_TRUE if _marks_customers(column.header) else _FALSE)
    return replace(fields.take(~is_customer), unclear_kinds=frozenset(unclear))


def marks_sites(column: Column) -> bool:
    """Whether a column that is not used seems to say which rows are sites."""
    words = " ".join(words_of(column.header))
    if re.search(f"{_FLAG_OF_SITES}|^is ?({_CUSTOMER_WORDS})$", words) and _holds_flags(column):
        is_site = column.matches(_FALSE if _marks_customers(column.header) else _TRUE)
        return 0 < 2 * is_site.sum() <= len(is_site) + 1
    is_kind = re.search(
        r"typ|tipo|kind|\bart\b|role|rolle|categor|kategor|class", squashed(words) + f" {words}"
    )
    return bool(is_kind and column.matches(f"({_SITE_WORDS})s?|hub|dc").any())


def _holds_flags(column: Column) -> bool:
    return bool(column.matches(f"{_TRUE}|{_FALSE}")[~column.blank].any() and not column.matches(_SITES).any())


def _marks_customers(header: str) -> bool:
    """Whether yes means a customer, as under `is_customer` or `not_depot`."""
    words = " ".join(words_of(header))
    names_customers = not re.search(_FLAG_OF_SITES, words) and re.search(_FLAG_OF_CUSTOMERS, words)
    return bool(names_customers) != bool(re.search(r"\b(not|non|no|kein|nicht)\b", words))


def _flagged_sites(fields: Fields) -> Flags:
    column = fields["kind"]
    is_site = column.matches(_FALSE if _marks_customers(column.header) else _TRUE)
    if not re.search(f"{_FLAG_OF_SITES}|{_FLAG_OF_CUSTOMERS}", " ".join(words_of(column.header))):
        warn(
            f"{fields.table.origin}: in {column.header!r}, yes and 1 are taken for sites, which makes "
            f"{np.count_nonzero(is_site):,}; if they mark the customers, call the column is_customer"
        )
    return is_site
