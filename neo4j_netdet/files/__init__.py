"""Tables in and out. `formats/` turns bytes into tables; the rest finds the files, and turns tables into tracks."""
