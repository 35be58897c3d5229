"""Routes as a table and as a C header."""

import re
from itertools import accumulate, pairwise

from rnp_ros.formats.csv_text import csv_text
from rnp_ros.formats.exports.carriers import plan_addresses
from rnp_ros.network.plan import NextHops, Plan, tables_of
from rnp_ros.network.scenario import Scenario

_COLUMNS = ("from", "to", "rate", "share", "from_address", "to_address")
_WEIGHT_TOTAL = 1000

_HEADER = """\
/* Static routes, written by `rnp export`. Both tables end with an entry for RNP_PLAN_END. */
#ifndef RNP_PLAN_H
#define RNP_PLAN_H

#include <stdint.h>

#define RNP_PLAN_FORMAT 1
#define RNP_PLAN_END 0xFFFFu
#define RNP_PLAN_WEIGHT_TOTAL {total} /* what the weights of one mote add up to */

static const struct rnp_plan_route {{
    uint16_t mote, next_hop, weight;
}} rnp_plan_routes[] = {{
{routes}    {{RNP_PLAN_END, RNP_PLAN_END, 0}}
}};

static const struct rnp_plan_name {{
    uint16_t mote;
    const char *name; /* UTF-8 */
}} rnp_plan_names[] = {{
{names}    {{RNP_PLAN_END, ""}}
}};

#endif
"""


def routes_csv(scenario: Scenario, plan: Plan) -> str:
    """A row for each link that carries traffic."""
    tables, addresses = tables_of(plan.routes), plan_addresses(scenario, plan)
    rows = [
        (one, other, round(rate, 6), round(tables[one][other], 6), addresses[one], addresses[other])
        for one, other, rate in plan.routes
    ]
    text = csv_text(_COLUMNS, rows)
    return text if text.isascii() else "\ufeff" + text  # or Excel reads it in the local code page


def routes_header(scenario: Scenario, plan: Plan) -> str:
    """Every mote's weighted next hops, as constant tables in C89."""
    addresses = plan_addresses(scenario, plan)
    routes = sorted(
        (addresses[mote], addresses[hop], weight)
        for mote, hops in tables_of(plan.routes).items()
        for hop, weight in _weights(hops).items()
        if weight
    )
    names = sorted((address, c_string(name)) for name, address in addresses.items())
    return _HEADER.format(
        total=_WEIGHT_TOTAL,
        routes="".join(f"    {{0x{a:04X}, 0x{b:04X}, {weight}}},\n" for a, b, weight in routes),
        names="".join(f"    {{0x{address:04X}, {name}}},\n" for address, name in names),
    )


def _weights(hops: NextHops) -> dict[str, int]:
    """Rounding the running total, not each share, keeps the sum exact."""
    marks = [round(total * _WEIGHT_TOTAL) for total in accumulate(hops.values(), initial=0.0)]
    return {hop: end - start for hop, (start, end) in zip(hops, pairwise(marks), strict=True)}


def c_string(text: str) -> str:
    """A C literal for any text."""
    # Octal escapes end after three digits, unlike hex ones, and leave no trigraph or quote.
    escaped = re.sub(rb"[^\w .:+-]", lambda byte: b"\\%03o" % byte[0][0], text.encode())
    return f'"{escaped.decode()}"'
