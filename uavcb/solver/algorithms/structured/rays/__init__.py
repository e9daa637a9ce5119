"""The structured solver in the ray model, where the choices are coarse and few."""
