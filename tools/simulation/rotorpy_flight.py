"""One trajectory, flown by RotorPy's Hummingbird under its SE(3) controller, both as shipped."""

import numpy as np
from rotorpy.controllers.quadrotor_control import SE3Control
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor
from scipy.interpolate import CubicSpline

STEP_S = 0.01


def fly(rows):
    """From a CSV's rows ``(sample, 4)``, to positions ``(step, 3)`` every STEP_S from 0."""
    # The controller asks for velocity and acceleration too, which the file does not hold.
    path = CubicSpline(rows[:, 0] / 1e3, rows[:, 1:], bc_type="clamped")
    at_s = np.arange(0, path.x[-1], STEP_S)
    vehicle = Multirotor(quad_params, integrator_kwargs={"method": "RK23", "first_step": STEP_S})
    controller = SE3Control(quad_params)
    hover_rad_s = np.sqrt(vehicle.mass * vehicle.g / (vehicle.num_rotors * vehicle.k_eta))
    state = {key: np.zeros(3) for key in ("v", "w", "wind")} | {
        "x": rows[0, 1:],
        "q": np.array([0.0, 0.0, 0.0, 1.0]),
        "rotor_speeds": np.full(vehicle.num_rotors, hover_rad_s),
    }
    flown_m = []
    for now_s, *wanted in zip(at_s, *(path(at_s, order) for order in range(3)), strict=True):
        flown_m.append(state["x"])
        flat = dict(zip(("x", "x_dot", "x_ddot"), wanted, strict=True), yaw=0.0, yaw_dot=0.0)
        state = vehicle.step(state, controller.update(now_s, state, flat), STEP_S)
    return np.array(flown_m)
