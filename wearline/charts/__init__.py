"""Charts as data, and that data drawn as SVG."""
