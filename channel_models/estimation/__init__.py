"""Channel estimates from pilot observations y = Φᴴh + z, with z ~ CN(0, I / power)."""
