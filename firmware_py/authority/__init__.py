"""What the track allows, from the database, balise messages and the cab signal."""
