"""Ratios of medians, held against their targets."""

import json
from collections.abc import Mapping

from consumers.reports.tables import TextTable

TARGETS: dict[str, tuple[str, float] | None] = {
    "morning_vs_release": (">=", 8),
    "morning_s": None,
    "ingest_time_vs_streams": ("<=", 2.5),
    "previews_time_vs_streams": ("<=", 2.5),
    "storm_time_vs_streams": ("<=", 2.5),
    "ingest_vs_peer": (">=", 4),
    "storm_vs_peer": (">=", 4),
    "ingest_vs_release": (">=", 1),
    "previews_vs_release": (">=", 1),
    "storm_vs_release": (">=", 1),
    "adjust_vs_release": ("<=", 1),
    "peak_mb": ("<=", 400),
    "publish_peak_mb": ("<=", 1000),
    "growth_10x": ("<=", 11),
    "latency_p99_ms": None,
    "cancel_delay_s": ("<=", 1),
    "restore_vs_ingest": ("<=", 1),
    "console_load_vs_release": ("<=", 0.25),
    "console_load_s": None,
    "console_history_s": None,
    "console_p95_ms": ("<=", 200),
    "console_cold_ms": None,
    "console_peak_mb": ("<=", 500),
    "console_delay_s": ("<=", 2),
}
RATIOS = {
    "morning_vs_release": ("release_morning_s", "morning_s"),
    "ingest_vs_release": ("release_ingest_s", "restrike_ingest_s"),
    "previews_vs_release": ("release_previews_s", "restrike_previews_s"),
    "storm_vs_release": ("release_storm_s", "restrike_storm_s"),
    "adjust_vs_release": ("adjust_s", "release_adjust_s"),
    "ingest_time_vs_streams": ("restrike_ingest_s", "streams_ingest_s"),
    "previews_time_vs_streams": ("restrike_previews_s", "streams_previews_s"),
    "storm_time_vs_streams": ("restrike_storm_s", "streams_storm_s"),
    "ingest_vs_peer": ("peer_ingest_s", "restrike_ingest_s"),
    "storm_vs_peer": ("peer_storm_s", "restrike_storm_s"),
    "restore_vs_ingest": ("restart_s", "restrike_ingest_s"),
    "growth_10x": ("tenfold_job_s", "restrike_job_s"),
    "console_load_vs_release": ("console_load_s", "release_console_load_s"),
}
LEGEND = (
    "streams: Kafka Streams, which knows only the benchmark's splits. peer: Quix Streams.\n"
    "Only Restrike writes instructions, class-terms and heartbeats.\n"
    "Only it and the peer write a first limit."
)


def figures(medians: Mapping[str, float]) -> dict[str, float]:
    """A figure is left out unless all that it rests on was measured."""
    known = dict(medians)
    for name in "restrike", "tenfold":
        phases = [f"{name}_{phase}_s" for phase in ("ingest", "previews", "storm")]
        if all(phase in known for phase in phases):
            known[f"{name}_job_s"] = sum(known[phase] for phase in phases)
    ratios = {
        key: known[above] / known[below]
        for key, (above, below) in RATIOS.items()
        if above in known and below in known
    }
    return ratios | known


def verdict(key: str, result: Mapping[str, float]) -> str:
    if key not in result:
        return "not run"
    if (target := TARGETS[key]) is None:
        return "reported"
    sign, bound = target
    holds = result[key] >= bound if sign == ">=" else result[key] <= bound
    return "holds" if holds else "MISSED"


def show(result: Mapping[str, float]) -> None:
    rounded = {key: round(value, 3) for key, value in result.items()}
    rows = [
        [key, str(rounded.get(key, "")), " ".join(map(str, target or ())), verdict(key, result)]
        for key, target in TARGETS.items()
    ]
    print(TextTable(["Measure", "Median", "Target", ""], rows, numeric=(1,)))
    print(LEGEND)
    print(json.dumps(rounded))
