"""The link seam: arrays in, link figures out."""
