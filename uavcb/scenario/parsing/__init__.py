"""From bytes to checked values: text, TOML, numbers and the one strict converter."""
