"""The slow, obvious twin of each formula: plain loops over the model page's equations.

They share only the scenario and the plan with uavcb, and take S-curves from Ruckig.
"""

import cmath
import itertools
import math

import numpy as np
import ruckig

from uavcb.physics.flight.power import Rotorcraft

CRAFT = Rotorcraft(2.04, 79.86, 88.63, 120.0, 4.03, 0.5 * 0.6 * 1.225 * 0.05 * 0.503)
LIGHT_M_S, GRAVITY_M_S2 = 299_792_458, 9.80665


def db(ratio):
    return 10 * math.log10(ratio)


def ray(element, centre, point, spherical):
    """Path length, amplitude factor, and the path's horizontal gradient and Hessian."""
    range_m, distance_m = math.dist(point, centre), math.dist(point, element)
    if spherical:
        a = (point - element)[:2] / distance_m
        return distance_m, range_m / distance_m, a, (np.eye(2) - np.outer(a, a)) / distance_m
    u, q = (point - centre) / range_m, element - centre
    return -q @ u, 1.0, -(q - (q @ u) * u)[:2] / range_m, np.zeros((2, 2))


def array_powers(scenario, elements, weights, target, jitter_m):
    """main, total, and toward(e) for each eavesdropper."""
    k = 2 * math.pi * scenario.radio.carrier_hz / LIGHT_M_S
    rho = math.exp(-(math.radians(scenario.errors.phase_deg) ** 2) - (k * jitter_m) ** 2)
    centre, spherical = np.mean(elements, axis=0), scenario.radio.wavefront == "spherical"
    steered = [ray(element, centre, target, spherical) for element in elements]
    pairs = list(itertools.permutations(range(len(elements)), 2))

    def toward(point, sigma_m):
        rays = [ray(element, centre, point, spherical) for element in elements]
        v = [weight * own[1] for weight, own in zip(weights, rays, strict=True)]
        psi = [k * (own[0] - aimed[0]) for own, aimed in zip(rays, steered, strict=True)]
        power = sum(each**2 for each in v)
        for m, n in pairs:
            b = k * sigma_m * (rays[m][2] - rays[n][2])
            q = np.eye(2) - 1j * k * sigma_m**2 * (rays[m][3] - rays[n][3])
            mean = cmath.exp(1j * (psi[m] - psi[n]) - b @ np.linalg.inv(q) @ b / 2)
            power += rho * v[m] * v[n] * (mean / cmath.sqrt(np.linalg.det(q))).real
        return power

    total = sum(weight**2 for weight in weights)
    for m, n in pairs:
        sinc = np.sinc(k * math.dist(elements[m], elements[n]) / math.pi)
        total += (
            rho * weights[m] * weights[n] * math.cos(k * (steered[m][0] - steered[n][0])) * sinc
        )
    heard = [toward(np.array(e.position), e.uncertainty_m) for e in scenario.eavesdroppers]
    return toward(target, 0), total, heard


def los_probability(environment, h, d):
    if not isinstance(environment, str):
        a, b = environment.a, environment.b
        return 1 / (1 + a * math.exp(-b * (math.degrees(math.atan(h / d)) - a)))
    h = min(max(h, 1.5), 300)
    lg = math.log10(h)

    def f(d1, p1):
        return 1.0 if d <= d1 else d1 / d + math.exp(-d / p1) * (1 - d1 / d)

    if environment == "urban-macro":
        if h >= 100:
            return 1.0
        if h > 22.5:
            return f(max(460 * lg - 700, 18), 4300 * lg - 3800)
        bonus = 1.25 * (max(h - 13, 0) / 10) ** 1.5 * (d / 100) ** 3 * math.exp(-d / 150)
        return min(f(18, 63) * (1 + bonus), 1)
    if environment == "rural-macro":
        if h >= 40:
            return 1.0
        if h > 10:
            return f(max(1350.8 * lg - 1602, 18), max(15021 * lg - 16053, 1000))
        return min(math.exp(-(d - 10) / 1000), 1)
    return f(max(294.05 * lg - 432.94, 18), 233.98 * lg - 0.95) if h > 22.5 else f(18, 36)


def rate_bps(scenario, eirp_w, bandwidth_hz, distance_m, excess=1.0):
    k0 = (4 * math.pi * scenario.radio.carrier_hz / LIGHT_M_S) ** 2
    noise_w = 10 ** (scenario.radio.noise_dbm_per_hz / 10) / 1000 * bandwidth_hz
    loss = k0 * distance_m**scenario.channel.path_loss_exponent * excess
    return bandwidth_hz * math.log2(1 + eirp_w / loss / noise_w)


def link(scenario, elements, weights, target, power_w, bandwidth_hz, jitter_m):
    """One array's rate, leakage, secrecy rate and EIRP."""
    channel, centre = scenario.channel, np.mean(elements, axis=0)
    main, total, heard = array_powers(scenario, elements, weights, target, jitter_m)
    eirp_w = power_w * sum(w**2 for w in weights) * scenario.radio.efficiency * main / total
    height_m = np.average(elements[:, 2], weights=weights)

    def rate_at(point, share):
        level_m = math.dist(point[:2], centre[:2])
        p = los_probability(channel.environment, max(height_m, point[2]), level_m)
        excess = p * 10 ** (channel.los_excess_db / 10) + (1 - p) * 10 ** (
            channel.nlos_excess_db / 10
        )
        return rate_bps(scenario, eirp_w * share, bandwidth_hz, math.dist(point, centre), excess)

    shares = [max(power / main, 10 ** (scenario.radio.null_floor_db / 10)) for power in heard]
    theirs = [rate_at(e.position, s) for e, s in zip(scenario.eavesdroppers, shares, strict=True)]
    return {
        "rate_bps": rate_at(target, 1),
        "leakage_db": db(max(shares)) if shares else None,
        "secrecy_rate_bps": max(rate_at(target, 1) - max(theirs, default=0), 0),
        "eirp_dbm": db(eirp_w * 1000),
    }


def power_w(frame, v):
    ratio = v**2 / (2 * frame.induced_velocity_m_s**2)
    drag = frame.fuselage_drag_ratio * frame.air_density_kg_m3 * frame.rotor_solidity
    return (
        frame.blade_profile_w * (1 + 3 * v**2 / frame.tip_speed_m_s**2)
        + frame.induced_w * math.sqrt(math.sqrt(1 + ratio**2) - ratio)
        + drag * frame.rotor_area_m2 * v**3 / 2
    )


def progress(swarm, starts, ends):
    """The fastest progress of a leg, by Ruckig: its duration, and (s, ds/dt) at a time."""
    moves = np.asarray(ends) - starts
    whole_m, level_m = (np.linalg.norm(part, axis=1).max() for part in (moves, moves[:, :2]))
    up_m, down_m = moves[:, 2].max(), -moves[:, 2].min()

    def bound(unlimited, *pairs):
        """In metres of the longest move, which suits Ruckig's tolerances."""
        return min([unlimited, *(whole_m * most / m for most, m in pairs if most and m > 0)])

    given, curve = ruckig.InputParameter(1), ruckig.Trajectory(1)
    given.current_position, given.target_position = [0], [whole_m]
    given.max_velocity = [
        bound(swarm.max_speed_m_s, (swarm.max_climb_m_s, up_m), (swarm.max_descent_m_s, down_m))
    ]
    vertical = swarm.max_vertical_acceleration_m_s2, max(up_m, down_m)
    acceleration = bound(math.inf, (swarm.max_acceleration_m_s2, level_m), vertical)
    jerk = swarm.max_jerk_m_s3 or math.inf
    given.max_acceleration, given.max_jerk = [min(acceleration, 1e5 * jerk)], [jerk]
    assert ruckig.Ruckig(1).calculate(given, curve) == ruckig.Result.Working
    return curve.duration, lambda at_s: np.ravel(curve.at_time(at_s)[:2]) / whole_m


def least_leg_s(swarm, starts, ends):
    moving = np.abs(np.subtract(ends, starts)).max() > 1e-9
    return progress(swarm, starts, ends)[0] + swarm.settle_s if moving else 0


def leg_energies_j(swarm, starts, ends, leg_s):
    """Each UAV's, by the midpoint rule."""
    frame, hover_w = swarm.airframe, power_w(swarm.airframe, 0)
    if not least_leg_s(swarm, starts, ends):
        return np.full(len(starts), hover_w * leg_s)
    (fastest_s, state), moving_s = progress(swarm, starts, ends), leg_s - swarm.settle_s
    slices = 1000 if swarm.max_jerk_m_s3 or swarm.max_acceleration_m_s2 else 1
    rates = [state((i + 0.5) / slices * fastest_s)[1] * fastest_s / moving_s for i in range(slices)]
    energies_j = []
    for start, end in zip(starts, ends, strict=True):
        level_j = moving_s * np.mean([power_w(frame, math.dist(start, end) * r) for r in rates])
        lift_j = frame.mass_kg * GRAVITY_M_S2 * (end[2] - start[2])
        energies_j.append(max(level_j + lift_j, 0) + hover_w * swarm.settle_s)
    return np.array(energies_j)


def closest_m(starts, ends):
    """The least distance of two UAVs on a leg, by trisection, as it is convex in time."""
    m, n = np.triu_indices(len(starts), 1)
    first_m, last_m = (np.asarray(at)[m] - np.asarray(at)[n] for at in (starts, ends))

    def gap_m(share):
        return np.linalg.norm(first_m + share[:, None] * (last_m - first_m), axis=1)

    low, high = np.zeros(len(m)), np.ones(len(m))
    for _ in range(60):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        nearer = gap_m(left) < gap_m(right)
        low, high = np.where(nearer, low, left), np.where(nearer, right, high)
    return gap_m(low).min(initial=math.inf)


def peak_airtime_s(sent, window_s):
    """Of ``(radio, start, end)`` for each burst. A fullest window opens or closes with a burst."""
    opening_s = [at_s for _, start_s, end_s in sent for at_s in (start_s, end_s - window_s)]
    return max(
        sum(
            max(min(end_s, at_s + window_s) - max(start_s, at_s), 0)
            for radio, start_s, end_s in sent
            if radio == own
        )
        for own in {radio for radio, _, _ in sent}
        for at_s in opening_s
    )


def duty_cycled_ends_s(transmissions, allowance_s, window_s):
    """When each of ``(radios, leg, airtime)`` ends, second by second. All are whole seconds."""
    sent_at, clock_s, ends_s = {}, 0, []
    for radios, leg_s, airtime_s in transmissions:
        clock_s += leg_s
        while airtime_s:
            recent = (sent_at.setdefault(radio, []) for radio in radios)
            if all(sum(at_s > clock_s - window_s for at_s in own) < allowance_s for own in recent):
                airtime_s -= 1
                for radio in radios:
                    sent_at[radio].append(clock_s)
            clock_s += 1
        ends_s.append(clock_s)
    return ends_s


def bursts(scenario, plan, start, links):
    """``(radio, start, end)`` of a mission with no duty cycle. Only gaps between bursts matter."""
    sent, clock_s, swarm = [], 0, scenario.swarm
    for index, (cluster, uav) in enumerate(zip(scenario.clusters, plan.receivers, strict=True)):
        sent.append((cluster.name, 0, cluster.data_bits / links[index]["rate_bps"]))
        if farthest_m := max(math.dist(start[uav], other) for other in start):
            rate = rate_bps(scenario, swarm.power_w, scenario.radio.bandwidth_hz, farthest_m)
            sent.append((uav, clock_s, clock_s := clock_s + cluster.data_bits / rate))
    for station in plan.order:
        start_s = clock_s + plan.leg_s[station]
        clock_s = start_s + scenario.data_bits / links[len(plan.sensors) + station]["rate_bps"]
        sent += [(uav, start_s, clock_s) for uav in np.flatnonzero(plan.uav_weights[station])]
    return sent


def mission(scenario, plan):
    """Every figure of a plan, and its links."""
    swarm, radio, start = scenario.swarm, scenario.radio, np.array(scenario.swarm.positions)
    pads, start = start, start if plan.collect_m is None else plan.collect_m
    frame, links, uplink_s, broadcast_s = swarm.airframe, [], 0, 0
    for cluster, receiver, sensors, weights in zip(
        scenario.clusters, plan.receivers, plan.sensors, plan.sensor_weights, strict=True
    ):
        elements, radios = (
            np.array(cluster.positions)[sensors],
            (cluster.power_w, cluster.bandwidth_hz),
        )
        links.append(link(scenario, elements, weights, start[receiver], *radios, 0))
        uplink_s = max(uplink_s, cluster.data_bits / links[-1]["rate_bps"])
        if farthest_m := max(math.dist(start[receiver], other) for other in start):
            broadcast_s += cluster.data_bits / rate_bps(
                scenario, swarm.power_w, radio.bandwidth_hz, farthest_m
            )
    downlink_s, radios = 0, (swarm.power_w, radio.bandwidth_hz, scenario.errors.jitter_m)
    for elements, weights, station in zip(
        plan.positions_m, plan.uav_weights, scenario.base_stations.positions, strict=True
    ):
        links.append(link(scenario, elements, weights, np.array(station), *radios))
        downlink_s += sum(c.data_bits for c in scenario.clusters) / links[-1]["rate_bps"]
    sent = bursts(scenario, plan, start, links)
    stops, times_s = [start, *plan.positions_m[plan.order]], [*plan.leg_s[plan.order]]
    launch_s = return_s = 0
    heights_m = [z for stop in stops for _, _, z in stop] + [swarm.region.z[0]] * bool(swarm.pads)
    if swarm.pads:
        over = np.array([(x, y, swarm.region.z[0]) for x, y, _ in pads])
        out, back = (
            [least_leg_s(swarm, *leg) for leg in itertools.pairwise(way)]
            for way in ([pads, over, start], [stops[-1], over, pads])
        )
        stops, times_s = [pads, over, *stops, over, pads], [*out, *times_s, *back]
        launch_s, return_s = sum(out), sum(back)
    legs = list(itertools.pairwise(stops))
    legs_j = sum(leg_energies_j(swarm, *leg, s) for leg, s in zip(legs, times_s, strict=True))
    clearance_m = min(closest_m(*leg) for leg in legs)
    hovering_s = broadcast_s + downlink_s + (uplink_s if swarm.pads else 0)
    levels_db = [each["leakage_db"] for each in links if scenario.eavesdroppers]
    hover_w = power_w(frame, 0)
    return {
        "time_s": launch_s + uplink_s + broadcast_s + sum(plan.leg_s) + downlink_s,
        "leakage_db": sum(levels_db) if levels_db else None,
        "energy_j": len(start) * hover_w * hovering_s + sum(legs_j),
        "uplink_s": uplink_s,
        "broadcast_s": broadcast_s,
        "flight_s": sum(plan.leg_s),
        "downlink_s": downlink_s,
        "worst_leakage_db": max(levels_db, default=None),
        "peak_uav_energy_j": hover_w * (uplink_s + broadcast_s + downlink_s) + max(legs_j),
        "clearance_m": clearance_m if len(start) > 1 else None,
        "worst_secrecy_bps": min(each["secrecy_rate_bps"] for each in links),
        "peak_eirp_dbm": max(each["eirp_dbm"] for each in links),
        "launch_s": launch_s,
        "return_s": return_s,
        "peak_airtime_s": peak_airtime_s(sent, radio.duty_window_s),
        "min_agl_m": min(heights_m),
        "max_agl_m": max(heights_m),
        "sorties": 1,
        "min_rate_bps": min(each["rate_bps"] for each in links),
        "flight_energy_j": sum(legs_j),
    }, links
