"""The ray model: real antennas, ground and errors, by trials. Only `links` is quick to import."""
