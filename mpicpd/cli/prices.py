"""What `sweep --estimate` and `classify --estimate` print."""

import argparse
import json
import math

from mpicpd.algebra.field import Field, Shape
from mpicpd.algebra.shapes import shape_name
from mpicpd.cli import report
from mpicpd.maxrank.estimate import Price, is_hopeless
from mpicpd.runtime.progress import amount, duration
from mpicpd.runtime.run import Run

DEFAULT_SECONDS = 30.0


def seconds_for(run: Run) -> float:
    return DEFAULT_SECONDS if math.isinf(run.time_limit) else run.time_limit


def print_price(field: Field, shape: Shape, price: Price, arguments: argparse.Namespace) -> bool:
    if arguments.json:
        print(json.dumps({"field": field.q, "shape": shape, **price._asdict()}))
        return True
    how = "measured" if price.finished else "at least" if price.at_least else "from a sample"
    rows = [
        ("core-hours", f"{price.core_hours:.2g} ({how})"),
        ("on 128 cores", duration(price.core_hours * 3600 / 128)),
        ("orbits", f"about {price.orbits:.2g}"),
        ("memory", f"{amount(price.memory)} on the process that needs most"),
        ("disk", amount(price.disk)),
    ]
    title = f"{arguments.command} {shape_name(shape)} over {field} would take:"
    print("\n".join([title, *(f"  {line}" for line in report.columns(rows))]))
    if price.core_hours_if_higher is not None:
        print(
            f"That is if the maximum is {price.bar}. Once a tensor of a higher rank turns up, "
            f"it takes about {price.core_hours_if_higher:.2g} core-hours."
        )
    if is_hopeless(price):
        print("That is over a year on 1,000 cores.")
    return True
