"""Tables, maps and the report: the forms of a solution that need its problem too."""
