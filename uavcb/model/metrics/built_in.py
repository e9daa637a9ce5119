"""The one list of a plan's built-in figures.

A figure listed here is a column of results and a key of reports, and may be an objective, a
constraint or a limit. New ones go last.
"""

from uavcb.model.metrics import exposure, mission

BUILT_IN = {
    metric.name: metric
    for metric in (
        mission.TIME_S,
        exposure.LEAKAGE_DB,
        mission.ENERGY_J,
        mission.UPLINK_S,
        mission.BROADCAST_S,
        mission.FLIGHT_S,
        mission.DOWNLINK_S,
        exposure.WORST_LEAKAGE_DB,
        mission.PEAK_UAV_ENERGY_J,
        mission.CLEARANCE_M,
        exposure.WORST_SECRECY_BPS,
        exposure.PEAK_EIRP_DBM,
        mission.LAUNCH_S,
        mission.RETURN_S,
        exposure.INTERCEPT_CHANCE,
        exposure.WORST_SPOT_CHANCE,
        exposure.SIDELOBE_DB,
        mission.PEAK_AIRTIME_S,
        mission.MIN_AGL_M,
        mission.MAX_AGL_M,
        mission.SORTIES,
        mission.MIN_RATE_BPS,
        mission.FLIGHT_ENERGY_J,
    )
}
