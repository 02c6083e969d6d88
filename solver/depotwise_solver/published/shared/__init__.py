"""What several published methods use: dense networks, tours, Lin-Kernighan, p-medians, depot assignment."""
