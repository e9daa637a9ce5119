"""Search, in layers: encoding, repair, archive, problem, algorithms, selection."""
