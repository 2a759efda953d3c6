"""The pictures behind the results' plot methods. Importing this needs matplotlib."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "plots need matplotlib, which comes with the plot extra. Run "
        'pip install ".[plot]" in a clone of depthcp.',
        name="matplotlib",
    ) from error
