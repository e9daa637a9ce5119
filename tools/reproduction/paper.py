"""The figures that Li, Sun, Duan and Wu report: time (s), leakage (dB) and energy (J)."""

METHODS = ("random-laa", "mospo", "momvo", "moda", "mopso", "mssa", "emssa")

TABLES = {
    "paper-small-los": ("II", "VI"),
    "paper-large-los": ("III", "VII"),
    "paper-small-prob": ("IV", "VIII"),
    "paper-large-prob": ("V", "IX"),
}

_ROWS = {
    "paper-small-los": [
        (374.07, -192.34, 9.92e5),
        (246.34, -138.68, 1.32e6),
        (247.11, -154.52, 1.03e6),
        (321.58, -128.39, 9.98e5),
        (249.77, -138.38, 1.26e6),
        (269.86, -171.10, 8.45e5),
        (238.24, -181.61, 8.43e5),
    ],
    "paper-large-los": [
        (557.32, -287.88, 2.95e6),
        (487.81, -170.56, 3.13e6),
        (448.36, -189.54, 3.19e6),
        (557.20, -186.12, 3.08e6),
        (573.29, -218.53, 3.27e6),
        (465.41, -208.41, 3.10e6),
        (439.71, -293.07, 2.58e6),
    ],
    "paper-small-prob": [
        (414.90, -192.33, 1.10e6),
        (313.27, -107.00, 1.26e6),
        (296.39, -113.93, 1.21e6),
        (393.10, -87.39, 1.17e6),
        (302.81, -150.23, 1.46e6),
        (327.82, -165.02, 1.14e6),
        (290.98, -205.80, 9.95e5),
    ],
    "paper-large-prob": [
        (618.80, -287.87, 3.28e6),
        (576.13, -206.21, 3.71e6),
        (532.06, -186.74, 3.90e6),
        (591.70, -194.02, 3.48e6),
        (531.71, -137.49, 4.04e6),
        (562.48, -211.31, 3.42e6),
        (522.57, -311.56, 3.11e6),
    ],
}
BEAMFORMING = {case: dict(zip(METHODS, rows, strict=True)) for case, rows in _ROWS.items()}

STRATEGIES = {
    "paper-small-los": {"multi-hop": (2487.71, 2.23e6), "ferry": (1080.28, 1.09e6)},
    "paper-large-los": {"multi-hop": (2848.95, 6.42e6), "ferry": (1111.42, 2.19e6)},
    "paper-small-prob": {"multi-hop": (2500.77, 2.26e6), "ferry": (1218.72, 1.49e6)},
    "paper-large-prob": {"multi-hop": (2899.87, 6.67e6), "ferry": (1201.14, 2.60e6)},
}
"""Time and energy."""
