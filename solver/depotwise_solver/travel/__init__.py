"""Travel between places, whatever measures it. `places.Places` is the interface."""
