"""The formats of mesh files. Each parser gives triangles' corners, shape (n, 3, 3), in the file's own axes and unit."""
