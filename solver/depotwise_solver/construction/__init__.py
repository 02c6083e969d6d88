"""Makes first routes: which depot serves each customer, and in what order."""
