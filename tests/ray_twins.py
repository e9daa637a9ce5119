"""The ray model in plain NumPy, one trial at a time, from the equations of its page."""

import numpy as np

LIGHT_M_S = 299_792_458


def amplitude(antenna, sin_up):
    if antenna.kind == "dipole":
        return np.sqrt(1.64) * np.cos(np.pi / 2 * sin_up) / np.sqrt(1 - sin_up**2)
    return 10 ** (antenna.gain_dbi / 20) + 0 * sin_up


def channel(scenario, antenna, elements_m, point_m, ground_m):
    """a of each element at weight 1."""
    wavelength_m, ground = LIGHT_M_S / scenario.radio.carrier_hz, scenario.channel.ground
    k, rays_m = 2 * np.pi / wavelength_m, point_m - elements_m
    d = np.linalg.norm(rays_m, axis=1)
    a = amplitude(antenna, rays_m[:, 2] / d) * np.exp(-1j * k * d) / d
    if not ground:
        return a
    up = np.abs(point_m[2] + elements_m[:, 2] - 2 * ground_m)
    d = np.hypot(np.linalg.norm(rays_m[:, :2], axis=1), up)
    s, eps = up / d, ground.permittivity - 60j * wavelength_m * ground.conductivity_s_m
    bounce = (eps * s - np.sqrt(eps - 1 + s**2)) / (eps * s + np.sqrt(eps - 1 + s**2))
    return a + bounce * amplitude(antenna, -s) * np.exp(-1j * k * d) / d


def weights(scenario, antenna, believed_m, levels, h, nulling, probes_m, turns=1):
    """w and u. ``probes_m`` has ``(4, probe)`` for each eavesdropper; ``turns`` turn their g."""
    used = h != 0
    q, found = h[used].conj() / np.abs(h[used]).mean(), np.zeros(len(h), dtype=complex)
    w, r = q / np.abs(q), 0
    for probes in probes_m if nulling else ():
        g = np.array(
            [
                turns * levels * channel(scenario, antenna, believed_m, p[:3], p[3])
                * np.linalg.norm(p[:3] - believed_m.mean(axis=0))
                for p in probes.T
            ]
        )[:, used]  # fmt: skip
        r = r + g.conj().T @ g / len(g) / np.mean(np.abs(g) ** 2)
    load = np.ones(len(q))
    for _ in range(4 if nulling else 0):
        w = np.linalg.solve(np.diag(load) + nulling * r, q)
        load = np.maximum(load * np.abs(w), 1e-3)
    found[used] = w / np.abs(w).max()
    return found, h.conj() / np.linalg.norm(h)


def sinr(scenario, power_w, noise_share, b, w, u, range_m, receiver_gain):
    """At one receiver in line of sight, where b = e I a."""
    radio, wavelength_m = scenario.radio, LIGHT_M_S / scenario.radio.carrier_hz
    loss = receiver_gain * range_m ** (2 - scenario.channel.path_loss_exponent)
    loss /= (4 * np.pi / wavelength_m) ** 2 * 10 ** (scenario.channel.los_excess_db / 10)
    signal, jamming = abs(b @ w) ** 2, (np.abs(b) ** 2).sum() - abs(b @ u) ** 2
    noise_w = 10 ** (radio.noise_dbm_per_hz / 10 - 3) * radio.bandwidth_hz
    return (
        power_w
        * (1 - noise_share)
        * signal
        * loss
        / (noise_w + power_w * noise_share * jamming * loss)
    )
