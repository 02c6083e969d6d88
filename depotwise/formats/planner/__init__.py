"""A planner's own data: tables of customers, sites and routes, in any of the formats that hold a table."""
