"""Other makers' kit files, turned into the tables of a kit."""
