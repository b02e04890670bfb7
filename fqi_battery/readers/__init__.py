"""Reading the files that people have. `read.read_files` is the way in."""
