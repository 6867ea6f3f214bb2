"""`restrike adjust` and `restrike publish` on a whole market: python -m benchmarks.downloads"""

import argparse
import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from itertools import islice, product
from pathlib import Path
from statistics import median
from string import ascii_uppercase

from producers.admin import create_topics
from producers.cluster import Cluster
from restrike_cli.broker import LocalBroker

MOST_TIMES_CSV = 3
MOST_MEGABYTES = 1000
RESTRIKE = str(Path(sys.executable).with_name("restrike"))
PICKED = "A"  # the hardest to look for: it is in most tickers
EXPIRIES = [date(2027, 3, 19) + timedelta(weeks=4 * n) for n in range(6)]
STRIKES = range(20, 145, 5)

# The common kinds of whole-market file: a header, and how to write a row.
LAYOUTS: dict[str, tuple[str, Callable[[str, date, str, int], str]]] = {
    "quotes": (
        "underlying_symbol,quote_date,root,expiration,strike,option_type,open,high,low,close,"
        "trade_volume,bid_size_eod,bid_eod,ask_size_eod,ask_eod,underlying_bid_eod,"
        "underlying_ask_eod,vwap,open_interest,delivery_code",
        lambda root, day, right, strike: (
            f"{root},2027-02-26,{root},{day},{strike}.000,{right},1.1000,1.3500,1.0500,1.2000,"
            f"17,25,1.1500,30,1.2500,81.4400,81.4600,1.2125,{strike * 7},"
        ),
    ),
    "symbols": (
        "Cboe Symbol,OSI Symbol,Underlying,Matching Unit,Closing Only",
        lambda root, day, right, strike: (
            f"01x{strike:03},{root:6}{day:%y%m%d}{right}{strike * 1000:08},{root},12,False"
        ),
    ),
    "osi": (
        "symbol",
        lambda root, day, right, strike: f"{root:6}{day:%y%m%d}{right}{strike:05}000",
    ),
    "terms": (
        "root,expiry,right,strike",
        lambda root, day, right, strike: f"{root},{day},{right},{strike}",
    ),
}


def tickers() -> Iterator[str]:
    for length in 1, 2, 3, 4:
        yield from map("".join, product(ascii_uppercase, repeat=length))


def write_market(path: Path, layout: str, rows: int) -> None:
    header, row = LAYOUTS[layout]
    series = ((root, *terms) for root in tickers() for terms in product(EXPIRIES, "CP", STRIKES))
    with path.open("w") as file:
        file.write(f"{header}\n")
        file.writelines(f"{row(*each)}\n" for each in islice(series, rows))


def csv_seconds(path: Path) -> float:
    start = time.process_time()
    with path.open(newline="") as file:
        for _ in csv.reader(file):
            pass
    return time.process_time() - start


def run(*arguments: object) -> tuple[float, float, list[str]]:
    """The command's seconds of processor time, peak megabytes and lines of output."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen([RESTRIKE, *map(str, arguments)], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = usage.ru_utime + usage.ru_stime
        output.seek(0)
        errors.seek(0)
        if status:
            sys.exit(f"restrike {arguments[0]} failed: {errors.read()[-2000:]}")
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        return seconds, megabytes, output.read().splitlines()


def adjust_is_quick(path: Path, runs: int) -> bool:
    action = {"id": "split", "rulebook": "occ", "underlying": PICKED, "ex_date": "2027-03-01"}
    terms = [{"kind": "split", "new": 2, "old": 1}]
    (action_path := path.with_name("action.json")).write_text(
        json.dumps({**action, "terms": terms})
    )
    floors, times = [], []
    for _ in range(runs):
        floors.append(csv_seconds(path))
        seconds, _, lines = run("adjust", action_path, path, "--format", "csv")
        if len(lines) != 1 + len(EXPIRIES) * 2 * len(STRIKES):
            sys.exit(f"restrike adjust gave {len(lines) - 1} series, which is not the class")
        times.append(seconds)
    ratio = median(times) / median(floors)
    print(f"  adjust {median(times):.2f} s, csv module {median(floors):.2f} s: {ratio:.1f} times")
    return ratio <= MOST_TIMES_CSV


def publish_is_small(path: Path) -> bool:
    with LocalBroker() as broker:
        create_topics(Cluster(broker.bootstrap, ""), 6)
        seconds, megabytes, _ = run(
            "publish", path, "--rulebook", "occ", "--bootstrap", broker.bootstrap
        )
    print(f"  publish {seconds:.1f} s, peak {megabytes:.0f} MB")
    return megabytes < MOST_MEGABYTES


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_500_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--layout", choices=LAYOUTS, action="append")
    parser.add_argument("--no-publish", action="store_true")
    options = parser.parse_args()
    met = []
    with tempfile.TemporaryDirectory() as folder:
        for layout in options.layout or LAYOUTS:
            write_market(path := Path(folder, "market.csv"), layout, options.rows)
            print(f"{layout}: {options.rows:,} rows, {path.stat().st_size / 1e6:.0f} MB")
            met.append(adjust_is_quick(path, options.runs))
            if not options.no_publish:
                met.append(publish_is_small(path))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
