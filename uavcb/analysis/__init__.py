"""What a plan does beyond its score: its report, beams, stress, rival missions and warnings."""
