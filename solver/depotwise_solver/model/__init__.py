"""Problems, routes and solutions: the data that every other part reads."""
