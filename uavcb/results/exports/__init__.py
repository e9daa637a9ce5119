"""One plan as files for other tools: spreadsheets, maps and ground stations."""
