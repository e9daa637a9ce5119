"""One plan as files for other tools: spreadsheets, maps, ground stations and swarm software."""
