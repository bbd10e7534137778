"""Scripts that measure the package. README.rst lists them."""
