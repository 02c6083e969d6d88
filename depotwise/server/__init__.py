"""`depotwise serve`: the HTTP API and the dashboard. All state is in the database."""
