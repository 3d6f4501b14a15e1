"""Linear sketches of vectors and graphs."""
