"""Standing a checked scenario on its ground."""

import attrs
import numpy as np

from uavcb.errors import InputError, Mistake, Notify
from uavcb.labels import counted
from uavcb.physics.terrain.elevation import Band, ElevationModel
from uavcb.scenario.schema import Scenario, StoredGrid
from uavcb.scenario.sites.formats.files import PointFiles
from uavcb.scenario.terrain.extent import needed_ground, touched, unknown_ground
from uavcb.scenario.terrain.keys import ElevationFiles
from uavcb.scenario.terrain.rasters import read_window
from uavcb.scenario.terrain.storage import elevation_model, stored

_LEAST_MARGIN_M = 0.05
"""Missions round their waypoints by a centimetre, which must not cross onto a higher cell."""


def _read(
    scenario: Scenario, keys: ElevationFiles, files: PointFiles, notify: Notify
) -> StoredGrid:
    import shapely

    assert scenario.site
    frame, shapes = scenario.site.frame, [shape for _, shape in needed_ground(scenario)]
    paths, box_m = [*map(files.path, keys.file)], tuple(shapely.total_bounds(shapes))
    try:
        window = files.once(
            (keys, frame, box_m), lambda _: read_window(paths, keys.crs, keys.unit, frame, box_m)
        )
    except InputError as error:
        raise error.within("terrain.file") from None
    name = paths[0].name if len(paths) == 1 else f"{paths[0].name} and others"
    grid = stored(name, *window[:3])
    ground = elevation_model(grid)
    if voids := int(
        np.any([touched(ground, shape, window.filled) for shape in shapes], axis=0).sum()
    ):
        notify(
            f"terrain.file: small voids of {counted(voids, 'cell')} in all were filled from their "
            "neighbours, so a peak there may be missed; a model without voids is safer"
        )
    coarser = f", each {window.coarsening} × {window.coarsening} of the file's" * (
        window.coarsening > 1
    )
    files.readings["terrain"] = (
        f"{name}: {grid.shape[1]:,} × {grid.shape[0]:,} cells of {counted(window.tiles, 'tile')}"
        f"{coarser}, with heights in {'feet' if window.unit == 'ft' else 'metres'}"
    )
    return grid


def standing_on(scenario: Scenario, ground: ElevationModel) -> Scenario:
    """The scenario, with every set of points and the band on this ground."""
    swarm, terrain = scenario.swarm, scenario.terrain
    assert terrain and swarm.pads
    floor_m = swarm.region.z[0] + terrain.clutter_m + terrain.height_error_m
    band = Band(ground, floor_m, swarm.region.z[1], max(scenario.berth_m, _LEAST_MARGIN_M))
    return attrs.evolve(
        scenario,
        clusters=tuple(attrs.evolve(cluster, ground=ground) for cluster in scenario.clusters),
        swarm=attrs.evolve(
            swarm, ground=ground, band=band, pads=attrs.evolve(swarm.pads, ground=ground)
        ),
        base_stations=attrs.evolve(scenario.base_stations, ground=ground),
    )


def _refuse_closed_band(scenario: Scenario) -> None:
    swarm = scenario.swarm
    assert swarm.band
    lack_m = np.subtract(*swarm.band.limits_m(swarm.positions_m))
    if lack_m.max() > 0:
        text = (
            f"leaves no room over pad {swarm.names[lack_m.argmax()]}: its floor counts from the "
            "highest cell nearby, with terrain.clutter_m, terrain.height_error_m and a margin; "
            f"widen it by {np.ceil(lack_m.max()):.0f} m, or use a finer elevation model"
        )
        raise InputError(Mistake("swarm.region.z", text))


def on_its_ground(
    scenario: Scenario, keys: ElevationFiles | None, files: PointFiles | None, notify: Notify
) -> Scenario:
    """The scenario with its terrain's ``grid``, and with every set of points standing on that."""
    assert scenario.terrain
    grid = _read(scenario, keys, files, notify) if keys and files else scenario.terrain.grid
    if not grid:
        raise InputError(
            Mistake("terrain.file", 'is required; add it, such as file = "valley.tif"')
        )
    ground = elevation_model(grid)
    if mistakes := list(unknown_ground(scenario, ground)):
        raise InputError(*mistakes)
    scenario = standing_on(
        attrs.evolve(scenario, terrain=attrs.evolve(scenario.terrain, grid=grid)), ground
    )
    _refuse_closed_band(scenario)
    return scenario
