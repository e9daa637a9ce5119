"""Real places: files of points, and latitudes and longitudes in a scenario."""
