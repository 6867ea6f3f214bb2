"""Ten business days of examples/desk: files land, two pages go out, and the order book is right."""

import csv
import shutil
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from consumers.notify.notifier import Notifier
from consumers.rehearsal import Rehearsal
from consumers.standing import classes, read_stores
from consumers.watch.service import FolderWatch
from restrike.model.decision import Decision
from schemas.codec import Codec
from tests.notify.servers import Webhook
from tests.operations.support import ROOT, restrike

DESK = ROOT / "examples/desk"
NEW_YORK = ZoneInfo("America/New_York")
START = datetime(2021, 6, 7, tzinfo=NEW_YORK)
LANDS_AT = {"series": time(5, 30), "settlements": time(5), "vendor": time(18), "memo": time(11)}
# A call in each class, and what 10 of them have become by the end.
POSITIONS = {
    ("ALDR", "ALDR  210917C00090000"): ("ALDR", "45", "20"),
    ("BRYN", "BRYN  210917C00002000"): ("BRYN1", "2", "10"),
    ("CORV", "CORV  210917C00135000"): ("CORV", "45", "30"),
    ("DUNM", "DUNM  210917C00036000"): ("DUNM1", "24", "10"),
    ("ELMW", "ELMW  210917C00030000"): ("ELMW", "30", "10"),
    ("FARN", "FARN  210917C00065000"): ("FARN", "63", "10"),
    ("HRBR", "HRBR1 210917C00020000"): ("HRBR1", "20", "10"),
}


def test_ten_days_need_two_pages_and_leave_the_order_book_right(cluster, folder, tmp_path):
    shutil.copy(DESK / "restrike.toml", folder)
    pages = []
    with (
        Rehearsal(cluster, START) as worker,
        Webhook() as hook,
        Notifier(
            cluster,
            Codec(),
            [hook.url],
            "http://desk",
            lambda: worker.now,
            pause=0,
            max_silence=None,
        ) as notifier,
    ):
        watch = FolderWatch(folder, cluster, Codec(), lambda: worker.now, quiet_seconds=0)

        def advance_to(moment):
            """People are told of anything that is open after any step on the way."""
            while True:
                worker.settle()
                notifier.turn()
                notifier.wait()
                pages.extend((worker.now.astimezone(NEW_YORK), each) for each in hook.new())
                if worker.now >= moment:
                    return
                worker.advance_to(min(worker.worker.next_due() or moment, moment))

        def drop(path):
            shutil.copy(path, folder)
            watch.turn()

        def approve(key, action_id):
            ((_, state),) = classes(read_stores(cluster), key)
            digest = state.assessments[state.facts.named(action_id).key].digest
            about = {"rulebook": "occ", "underlying": state.underlying, "action_id": action_id}
            worker.send(Decision(**about, verdict="approve", by="desk", reason="ok", digest=digest))

        # What the person on call does, a quarter of an hour after each page.
        late_memo = DESK / "2021-06-16/memo-90527.txt"
        timeline = [
            (on("2021-06-14", time(5, 45)), lambda: approve("occ:CORV", "break-2021-06-14")),
            (on("2021-06-16", time(5, 45)), lambda: drop(late_memo)),
        ]
        for path in {*DESK.glob("*/*")} - {late_memo}:
            at = on(path.parent.name, LANDS_AT[path.stem.partition("-")[0]])
            timeline.append((at, lambda path=path: drop(path)))
        for at, happen in sorted(timeline, key=lambda each: each[0]):
            advance_to(at)
            happen()
        advance_to(worker.now + timedelta(hours=1))

    assert [(f"{at:%a %d %H:%M}", page["title"]) for at, page in pages] == [
        ("Mon 14 05:30", "Needs a person: occ:CORV (reconciliation_break)"),
        ("Mon 14 05:45", "Settled: occ:CORV (reconciliation_break)"),
        ("Wed 16 05:30", "Needs a person: occ:DUNM (reconciliation_break)"),
        ("Wed 16 05:45", "Settled: occ:DUNM (reconciliation_break)"),
    ]
    assert "4 h left to the open" in pages[0][1]["message"]
    assert "http://desk/action?key=occ%3ACORV&id=break-2021-06-14" in pages[0][1]["message"]
    assert len([*folder.glob("archive/*/*")]) == 33 and not (folder / "refused").exists()

    orders, positions = order_book(cluster, tmp_path)
    assert positions == list(POSITIONS.values())
    assert orders == [
        "unchanged" if ticker in ("ELMW", "HRBR") else "cancelled" for ticker, _ in POSITIONS
    ]
    settings = {"bootstrap": cluster.bootstrap, "prefix": cluster.prefix}
    last = DESK / "2021-06-18"
    check = last / "series.csv", "--deliverables", last / "settlements.txt", "--rulebook", "occ"
    said = restrike(
        settings, "reconcile", *check, "--as-of", worker.now.isoformat(), "--format=csv"
    )
    assert [row["finding"] for row in csv.DictReader(said.stdout.splitlines())] == ["agrees"] * 7
    played = restrike(settings, "backtest", folder / "archive", "-o", tmp_path / "a.html")
    assert "Events: 4 exact, 1 held, 0 wrong, 0 missed" in played.stdout


def on(day, clock):
    return datetime.combine(date.fromisoformat(day), clock, NEW_YORK)


def order_book(cluster, folder):
    rows = [f"{ticker},{symbol}" for ticker, symbol in POSITIONS]
    (folder / "orders.csv").write_text(
        "id,firm,underlying,symbol,side,quantity,limit\n"
        + "".join(f"{number},F,{row},buy,10,2\n" for number, row in enumerate(rows))
    )
    (folder / "positions.csv").write_text(
        "account,underlying,symbol,quantity\n" + "".join(f"A,{row},10\n" for row in rows)
    )
    said = restrike(
        {"bootstrap": cluster.bootstrap, "prefix": cluster.prefix},
        *("order-book", folder / "orders.csv", "--positions", folder / "positions.csv"),
        *("--positions-out", folder / "out.csv", "--format", "csv", "--replay"),
        *("--as-of", on("2021-06-07", time(12)).isoformat()),
    )
    positions = csv.DictReader((folder / "out.csv").read_text("utf-8-sig").splitlines())
    return (
        [row["status"] for row in csv.DictReader(said.stdout.splitlines())],
        [(row["root"], row["strike"], row["quantity"]) for row in positions],
    )
