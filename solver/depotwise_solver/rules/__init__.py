"""A module for each rule that routes must keep, and the one evaluation of their costs and broken limits."""
