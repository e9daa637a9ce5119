"""Reading what a flight left behind: radio logs and flight logs."""
