"""Pictures as self-contained SVG and HTML, from plain data. `pipeline.pictures.show` is the way in."""
