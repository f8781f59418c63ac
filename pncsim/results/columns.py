"""The columns that a table has had in every release of its format. Newer folders have more."""

from collections.abc import Mapping
from typing import Any


def _with_intervals(figures: str) -> str:
    return " ".join(f"{each} {each}_low {each}_high" for each in figures.split())


_OUTAGE = _with_intervals("outage")
_LINK = {
    "summary": f"strategy ebn0_db slots errors {_OUTAGE} mt_outage bit_error_rate"
    " backhaul_bits_per_symbol control_bits_per_symbol backhaul_bits_per_user_bit"
    " mismapping candidates",
    "differences": f"strategy baseline ebn0_db slots {_OUTAGE}",
    "choices": f"strategy key baseline ebn0_db slots {_OUTAGE}",
    "rates": "scheme ebn0_db mt bits_per_symbol",
}
_NR_LINK = {
    "summary": f"strategy snr_db slots blocks errors {_OUTAGE}"
    f" {_with_intervals('throughput_share block_error_rate')} throughput_bps"
    " residual_block_error_rate backhaul_payload_bps backhaul_control_bps combined_share",
    "differences": f"strategy baseline snr_db blocks {_OUTAGE}",
    "choices": f"strategy key baseline snr_db blocks {_OUTAGE}",
}

_SERVICE = "offered_bps goodput_bps loss latency_p50_s latency_p99_s fairness"
_FIGURES = (
    f"{_SERVICE} block_error_rate paired_share combined_share adapted_share"
    " backhaul_payload_bps backhaul_control_bps backhaul_header_bps"
)
_PACKETS = "packets_offered packets_delivered packets_dropped packets_pending"
_CAUSES = "dropped_queue dropped_deadline dropped_radio dropped_backhaul dropped_corrupt"
_RUN = "strategy replication"
_NETWORK = {
    "summary": f"strategy {_with_intervals(_FIGURES)}",
    "differences": f"strategy baseline {_with_intervals(_FIGURES)}",
    "choices": f"strategy key baseline {_with_intervals(_FIGURES)}",
    "why": f"strategy lifted link goodput_bps loss latency_p99_s {_with_intervals('gain_bps')}"
    " limited_by",
    "packets": f"{_RUN} mt born_s size_bytes outcome latency_s",
    "background": f"{_RUN} flow class offered_bps carried_bps loss latency_p99_s {_PACKETS}",
    "populations": f"strategy population {_with_intervals(_SERVICE)}",
    "runs": f"{_RUN} {_FIGURES} {_PACKETS} {_CAUSES} latency_waiting_s latency_air_s"
    " latency_mapping_s latency_backhaul_s group_slots blocks_sent blocks_decoded"
    " blocks_failed_radio blocks_failed_backhaul blocks_corrupt backhaul_packets_dropped"
    " queue_growth",
    "mts": f"{_RUN} mt name population x_m y_m best_ap best_snr_db offered_bps goodput_bps"
    f" latency_mean_s {_PACKETS}",
    "links": f"{_RUN} source target capacity_bps offered_bps carried_bps dropped_bps utilisation"
    " packets_offered packets_carried packets_dropped sojourn_mean_s",
    "rates": "scheme replication mt bits_per_symbol",
    "nodes": f"{_RUN} node name kind x_m y_m",
    "latency": f"{_RUN} latency_s packets",
    "series": f"{_RUN} time_s offered_bps goodput_bps dropped_bps mt_queue_bytes"
    " backhaul_queue_bytes",
    "failures": f"{_RUN} time_s element is_up",
    "link_series": f"{_RUN} time_s source target source_name target_name carried_bps utilisation"
    " queue_bytes packets_dropped",
}

_LATER_FIGURES = (
    "pending_share backhaul_up_bps backhaul_down_bps backhaul_up_carried_bps"
    " backhaul_down_carried_bps"
)
_NETWORK_SINCE_FORMAT_2 = {
    "summary": f"{_with_intervals(_LATER_FIGURES)} replications",
    "differences": _with_intervals(_LATER_FIGURES),
    "populations": f"{_with_intervals('pending_share')} replications",
    "runs": f"{_LATER_FIGURES} blocks_pending",
    "mts": _CAUSES,
}


def required_columns(table: str, manifest: Mapping[str, Any]) -> list[str]:
    if manifest["kind"] == "link":
        layouts = [_NR_LINK if manifest.get("nr") else _LINK]
    elif manifest["format_version"] == 1:
        layouts = [_NETWORK]
    else:
        layouts = [_NETWORK, _NETWORK_SINCE_FORMAT_2]
    own = [column for layout in layouts for column in layout.get(table, "").split()]
    return [*manifest["sweep"], *own]
