"""The HTML report: one file to hand round."""
